// Package hidreport turns the HID reports of a barcode scanner into scans. It supports USB HID
// POS, whose layout comes from the device's report descriptor, and Zebra's SNAPI.
//
// A Decoder buffers one scan. The scan ends with its last report, with the start of another scan,
// or with Expire. A damaged scan yields exactly one frame, with Damage set.
package hidreport
