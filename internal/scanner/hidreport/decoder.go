// Package hidreport turns the HID reports of a barcode scanner into scans. It supports USB HID
// POS, whose layout comes from the device's report descriptor, and Zebra's SNAPI.
//
// A Decoder buffers one scan. The scan ends with its last report, with the start of another scan,
// or with Expire. A damaged scan yields exactly one frame, with Damage set.
package hidreport

import (
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
)

// Timeout is the longest wait for the next report of a scan.
const Timeout = time.Second

// Decoder joins input reports into scans.
type Decoder interface {
	// Receive handles one report. It returns any frames that are complete, and an output report to answer with.
	Receive(report []byte, now time.Time) (frames []framing.Frame, answer []byte)
	// Expire ends an unfinished scan when no report has come within Timeout.
	Expire() []framing.Frame
}

var errCutOff = errors.New("the end of the scan never came from the scanner; scan again")

func damageError(format string, args ...any) error {
	return fmt.Errorf(format+"; scan again, and check the scanner's cable if it recurs", args...)
}
