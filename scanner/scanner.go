// Package scanner turns hardware into a stream of scans. Each kind of device
// is a subpackage, and one supervisor keeps any of them running.
package scanner

import "time"

// Scan is one code that a scanner read.
type Scan struct {
	// Scanner is the configured name of the device.
	Scanner string
	// Data is the code's own bytes, with the scanner's framing removed.
	Data []byte
	// Symbology is "qr", "aztec", "datamatrix" or "pdf417", if it is known.
	Symbology string
	// At is when the last byte arrived.
	At time.Time
	// Damage is set when the device, not the code, spoilt the scan: a lost
	// report, a wrong baud rate or keyboard layout, a scan over the size limit.
	// Such a scan is red with this message, and Data is not judged.
	Damage error
	// Answer, if set, is called once with the scan's verdict. It does not block.
	Answer func(Answer)
}

// Answer is a verdict on its way back to the device that made the scan.
type Answer struct {
	// Result is "green", "red" or "pending".
	Result string
	// JSON returns the verdict event as the socket display writes it, with its
	// line break. It may be called later, from any goroutine.
	JSON func() []byte
}

// State is what is known of a scanner between scans.
type State struct {
	Name      string `json:"name"`
	Connected bool   `json:"connected"`
	// Device is where it was found, such as /dev/ttyACM0.
	Device string `json:"device,omitzero"`
	// Problem says why it is not connected, and what to do about that.
	Problem string `json:"problem,omitzero"`
}
