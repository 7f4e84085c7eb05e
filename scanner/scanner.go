package scanner

import (
	"context"
	"log/slog"
	"time"
)

// Device is a configured scanner. Creating one does not open it; Supervise does.
type Device interface {
	// Traits returns what the supervisor must know of the device.
	Traits() Traits
	// Run opens the device and reads it until it fails or ctx ends. The error is for a technician, and
	// names the device, the cause and the remedy.
	Run(ctx context.Context, link Link) error
	// Check returns the device's path or address, or the reason why Run could not use it and a remedy.
	// It does not disturb a daemon that is reading the device.
	Check(ctx context.Context) (where string, err error)
}

// DefaultRepeatAfter is the usual value of Traits.RepeatAfter.
const DefaultRepeatAfter = 2 * time.Second

// Traits is the part of a device's settings that the supervisor acts on.
type Traits struct {
	Name string
	// RepeatAfter is how long a code must be out of sight before it counts as a
	// new scan. With 0 every read is a scan.
	RepeatAfter time.Duration
	// WideView is set for a device that sees several codes at once, so that
	// reading one does not mean that another was taken away.
	WideView bool
}

// Link is how a running device reaches its supervisor. Its functions may be
// called from any goroutine.
type Link struct {
	// Connected reports that the device is open and ready to read.
	Connected func(where string)
	// Deliver hands over a scan. The caller must not use its Data afterwards.
	Deliver func(Scan)
	// Log must never be given the content of a scan.
	Log *slog.Logger
}

// Previewer is a Device that can show what it sees, as an aid to aiming.
type Previewer interface {
	// Preview waits for the next frame and returns it as a JPEG. A device does
	// no work for previews while no call is waiting.
	Preview(ctx context.Context) ([]byte, error)
}

// Scan is one code that a scanner read.
type Scan struct {
	// Scanner is the configured name of the device.
	Scanner string
	// Data is the code's own bytes, with the scanner's framing removed.
	Data []byte
	// Symbology is "qr", "aztec", "datamatrix" or "pdf417", if it is known.
	Symbology string
	// Began is when the first byte arrived, if that is known.
	Began time.Time
	// At is when the last byte arrived.
	At time.Time
	// Damage is set when the device, not the code, corrupted the scan: a lost report, a wrong baud rate or keyboard
	// layout, a scan over the size limit. Such a scan is red with this message, and Data is not verified.
	Damage error
	// Unconfirmed is set when the device never marked the end of the scan, so that Data may be cut short.
	// Data is verified, and if it is not genuine, this is the message of the red.
	Unconfirmed error
	// Answer, if set, is called once with the scan's verdict. It does not block.
	Answer func(Answer)
}

// Answer is a verdict as it is sent back to the device that made the scan.
type Answer struct {
	// Result is "green", "red" or "pending".
	Result string
	// JSON returns the verdict event as the socket display writes it, with its
	// line break. It may be called later, from any goroutine.
	JSON func() []byte
	// TurnedAway is set if the lane was busy or closed, so that the scan was not judged.
	TurnedAway bool
}

// State is a scanner's connection state.
type State struct {
	Name      string `json:"name"`
	Connected bool   `json:"connected"`
	// Device is where it was found, such as /dev/ttyACM0.
	Device string `json:"device,omitzero"`
	// Problem says why it is not connected, and what to do about that.
	Problem string `json:"problem,omitzero"`
}
