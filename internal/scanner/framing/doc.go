// Package framing cuts a stream of bytes into scans, without configuration.
//
// A scanner may end a scan with CR, LF, TAB, EOT, ETX or nothing, and a payload may contain line
// breaks. So the framer knows how each kind of payload starts and what can end it, and otherwise
// waits for the idle gap. A seal, which is bytes, ends where its own lengths say. The framer never
// verifies a payload: a wrong cut can only make a scan fail.
//
// A scan is the payload (the barcode's content) with the scanner's prefix and terminator. A Frame
// is one scan or one reply to a command. Call Framer.Feed with each read and, while Pending, call
// Flush once the line has been idle for the gap. Transports that delimit scans use Whole instead.
package framing
