package panel

import (
	"context"
	"errors"
	"time"

	"github.com/sealgate/sealgate/internal/platform/wait"
)

// readsToTrust is how many readings in a row a device must give before they count, so that the late
// answer of a slow module does not open the lane for a moment.
const readsToTrust = 3

// Source is the open inputs of one device.
type Source interface {
	// Read returns whether each input is high, in the order of their contacts.
	Read() ([]bool, error)
	Close()
}

// Reader polls the inputs on one device.
type Reader struct {
	Contacts []Contact
	Open     func(context.Context) (Source, error)
	// Module is the address of a connection that outputs may share, or "".
	Module string
	// Poll is the pause between two readings. If two are more than MaxGap apart, the device counts as
	// failed, since a passage may have been missed.
	Poll, MaxGap time.Duration
}

// Run reads the inputs until ctx ends or the device fails. Once the device works, it reports every input,
// calls opened, and then reports each change. It also fails while outputsFail says so: a lane that opened
// before its module's outputs were back would use up proofs and unlock nothing.
func (r *Reader) Run(ctx context.Context, outputsFail func() bool, report func(role Role, active bool), opened func()) error {
	source, err := r.Open(ctx)
	if err != nil {
		return oneLine(err)
	}
	defer source.Close()
	var filters []debouncer
	last := time.Now()
	for reads := 1; ; reads++ {
		levels, err := source.Read()
		now := time.Now()
		switch {
		case err != nil:
			return err
		case now.Sub(last) > r.MaxGap:
			return errors.New("its inputs are read too slowly to notice every passage; check the device, its cable and this machine's load")
		case outputsFail():
			return errors.New("the outputs of its module have failed; see the problem of their display")
		case filters != nil:
			for i, c := range r.Contacts {
				filters[i].sample(levels[i] != c.ActiveLow, last, now)
			}
		case reads >= readsToTrust:
			for i, c := range r.Contacts {
				active := levels[i] != c.ActiveLow
				filters = append(filters, debouncer{Contact: c, report: report, active: active})
				report(c.Role, active)
			}
			opened()
		}
		last = now
		if !wait.For(ctx, r.Poll) {
			return nil
		}
	}
}

// debouncer reports a change of one input once it has lasted for the debounce time.
type debouncer struct {
	Contact
	report func(Role, bool)
	active bool
	// A change that is not yet reported happened between the readings at before and at seen.
	before, seen time.Time
}

// sample takes the reading made at now. The one before it was made at last.
func (d *debouncer) sample(active bool, last, now time.Time) {
	changing := !d.seen.IsZero()
	if active == d.active {
		// Between slow readings, a pulse seen only briefly may have been long. For a passage that counts,
		// or a proof that was used would be given back.
		if changing && d.Role == Passed && !active && now.Sub(d.before) > d.Debounce {
			d.report(d.Role, true)
			d.report(d.Role, false)
		}
		d.seen = time.Time{}
		return
	}
	if !changing {
		d.before, d.seen = last, now
	}
	if now.Sub(d.seen) >= d.Debounce {
		d.active, d.seen = active, time.Time{}
		d.report(d.Role, active)
	}
}
