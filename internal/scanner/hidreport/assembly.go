package hidreport

import (
	"errors"
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/scanner/framing"
)

// Patience is how long the rest of a scan may take to follow.
const Patience = time.Second

// Decoder joins input reports into scans.
type Decoder interface {
	// Take handles one report. It returns any frames that are complete, and an
	// output report to answer with.
	Take(report []byte, now time.Time) (frames []framing.Frame, answer []byte)
	// Expire ends an unfinished scan when no report has come within Patience.
	Expire() []framing.Frame
}

var errCutOff = errors.New("the end of the scan never came from the scanner; scan again")

func spoilt(format string, args ...any) error {
	return fmt.Errorf(format+"; scan again, and check the scanner's cable if it recurs", args...)
}

// assembly is a scan in the making.
type assembly struct {
	open      bool
	data      []byte
	began, at time.Time
	damage    error
	// told is set once the damage has had its frame.
	told bool
}

func (a *assembly) add(data []byte, now time.Time) {
	if !a.open {
		a.open, a.began = true, now
	}
	a.at = now
	if len(a.data)+len(data) > framing.Longest {
		a.spoil(framing.ErrTooLong)
	}
	if a.damage == nil {
		a.data = append(a.data, data...)
	}
}

// spoil keeps the first cause.
func (a *assembly) spoil(cause error) {
	if a.damage == nil {
		a.damage, a.data = cause, nil
	}
}

// tell returns the frame of a damaged scan, once. It does not wait for the end
// of the scan, which may never come.
func (a *assembly) tell() []framing.Frame {
	if a.damage == nil || a.told {
		return nil
	}
	a.told = true
	return []framing.Frame{{Damage: a.damage, Began: a.began, At: a.at}}
}

// finish returns the scan's frame, unless tell has.
func (a *assembly) finish(aim []byte) []framing.Frame {
	frames := a.tell()
	if a.damage == nil {
		frame := framing.Whole(a.data, aim)
		frame.Began, frame.At = a.began, a.at
		frames = []framing.Frame{frame}
	}
	*a = assembly{}
	return frames
}

func (a *assembly) abandon() []framing.Frame {
	if !a.open {
		return nil
	}
	a.spoil(errCutOff)
	return a.finish(nil)
}
