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

// scanBuffer collects the data of an unfinished scan.
type scanBuffer struct {
	open      bool
	data      []byte
	began, at time.Time
	damage    error
	// reported is set once a frame has been returned for the damage.
	reported bool
}

func (a *scanBuffer) add(data []byte, now time.Time) {
	if !a.open {
		a.open, a.began = true, now
	}
	a.at = now
	if len(a.data)+len(data) > framing.MaxBuffered {
		a.fail(framing.ErrTooLong)
	}
	if a.damage == nil {
		a.data = append(a.data, data...)
	}
}

// fail marks the scan as damaged. Only the first cause is kept.
func (a *scanBuffer) fail(cause error) {
	if a.damage == nil {
		a.damage, a.data = cause, nil
	}
}

// reportDamage returns the frame of a damaged scan, once. It does not wait for the end of the scan,
// which may never come.
func (a *scanBuffer) reportDamage() []framing.Frame {
	if a.damage == nil || a.reported {
		return nil
	}
	a.reported = true
	return []framing.Frame{{Damage: a.damage, Began: a.began, At: a.at}}
}

// finish resets the buffer and returns the scan's frame, unless reportDamage already has.
func (a *scanBuffer) finish(aim []byte) []framing.Frame {
	frames := a.reportDamage()
	if a.damage == nil {
		frame := framing.Whole(a.data, aim)
		frame.Began, frame.At = a.began, a.at
		frames = []framing.Frame{frame}
	}
	*a = scanBuffer{}
	return frames
}

func (a *scanBuffer) abandon() []framing.Frame {
	if !a.open {
		return nil
	}
	a.fail(errCutOff)
	return a.finish(nil)
}
