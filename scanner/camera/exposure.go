package camera

import (
	"image"
	"slices"
	"time"
)

const (
	// stepTime is how long each exposure is tried. A camera takes a few frames to apply one.
	stepTime = 300 * time.Millisecond
	// An exposure that reads is kept until no code has been read for holdTime, and for maxHold at most,
	// so that a code which is left in view cannot keep the picture dark.
	holdTime, maxHold = 700 * time.Millisecond, 4 * time.Second
	// recoveryTime is how long the camera's own exposure takes to come back.
	recoveryTime = 700 * time.Millisecond
	// maxRounds is how often all steps are tried on a scene that does not change, such as a patterned floor.
	maxRounds = 2
	// maxExposure is a frame at 30 a second, in V4L2's units of 100 µs. More only adds blur.
	maxExposure = 333
)

// A sighting is what the reader made of one frame.
type sighting struct {
	at          time.Time
	read, moved bool
	// unread is set if something like a code was not read, and dark if that part of the picture is dark.
	unread, dark bool
}

// stepper tries other exposures while something like a code stays unread. A camera exposes for the
// whole scene, in which a phone's screen is far brighter than paper.
type stepper struct {
	control *control

	// began is when the latest round left the camera's own exposure, which was normal.
	began   time.Time
	normal  int32
	stepped bool
	current int32
	// remaining are the values that the round has still to try.
	remaining []int32
	// worked is the value that last read a code. The next phone is likely to need the same.
	worked    int32
	hasWorked bool

	changed, lastRead, unreadSince time.Time
	failedRounds                   int
}

// observe takes the result of a frame, and reports whether it changed the exposure.
func (s *stepper) observe(seen sighting) bool {
	if s.control == nil {
		return false
	}
	if s.stepped {
		return s.continueRound(seen)
	}
	// A change of exposure looks like motion too.
	sinceChange := seen.at.Sub(s.changed)
	if seen.moved && sinceChange > 3*recoveryTime {
		s.failedRounds = 0
	}
	switch {
	case !seen.unread:
		s.unreadSince = time.Time{}
	case s.unreadSince.IsZero():
		s.unreadSince = seen.at
	case seen.at.Sub(s.unreadSince) >= stepTime && sinceChange >= recoveryTime && s.failedRounds < maxRounds:
		s.startRound(seen)
		return s.stepped
	}
	return false
}

func (s *stepper) startRound(seen sighting) {
	var err error
	if s.normal, err = s.control.driver.GetControl(s.control.level); err != nil {
		s.failedRounds, s.changed = maxRounds, seen.at
		return
	}
	s.began, s.stepped, s.remaining = seen.at, true, s.steps(seen.dark)
	s.advance(seen.at)
}

// steps returns the values to try, the likeliest first.
func (s *stepper) steps(dark bool) (values []int32) {
	// Under automatic exposure many cameras report a stale value, so the steps are wide.
	factors := []float64{1. / 3, 1. / 9, 1. / 27, 2.5}
	if dark {
		factors = []float64{2.5, 6, 1. / 3}
	} else if s.hasWorked {
		values = append(values, s.worked)
	}
	lowest, highest := float64(s.control.limits.Min), float64(s.control.limits.Max)
	if s.control.level == cidExposureAbsolute {
		highest = min(highest, max(maxExposure, float64(s.normal)))
	}
	for _, factor := range factors {
		value := int32(min(lowest+max(float64(s.normal)-lowest, 1)*factor, highest))
		if value != s.normal && !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

func (s *stepper) continueRound(seen sighting) bool {
	sinceChange := seen.at.Sub(s.changed)
	if seen.read && !seen.unread {
		s.lastRead = seen.at
		if sinceChange >= stepTime { // an earlier frame may be from the step before
			s.worked, s.hasWorked, s.failedRounds = s.current, true, 0
		}
	}
	switch holding := s.lastRead.Sub(s.changed) >= stepTime; {
	case holding && (seen.at.Sub(s.lastRead) >= holdTime || sinceChange >= maxHold):
		s.restore(seen.at)
	case !holding && sinceChange >= stepTime:
		s.advance(seen.at)
	default:
		return false
	}
	return true
}

// advance takes the next step, or ends the round. A camera that refuses a step still reads at its own exposure.
func (s *stepper) advance(now time.Time) {
	if len(s.remaining) == 0 || s.control.setManual(s.remaining[0]) != nil {
		s.failedRounds++
		s.restore(now)
		return
	}
	s.current, s.remaining, s.changed = s.remaining[0], s.remaining[1:], now
}

// restore gives the camera its own exposure back. If that fails the camera is gone, and is set up again when it returns.
func (s *stepper) restore(now time.Time) {
	if s.stepped {
		_ = s.control.setManual(s.normal)
		s.control.release()
		s.stepped, s.changed, s.unreadSince = false, now, time.Time{}
	}
}

// inViewSince moves the time since which a code may have been in view back to the start of a round.
// A code that a step made unreadable has not left, and must not get a second verdict.
func (s *stepper) inViewSince(since time.Time) time.Time {
	if disturbed := s.stepped || since.Sub(s.changed) < recoveryTime; disturbed && !s.began.IsZero() && s.began.Before(since) {
		return s.began
	}
	return since
}

// isDark reports whether even the lighter modules in a part of a picture are dim.
func isDark(picture *image.Gray, part image.Rectangle) bool {
	const samples, dim = 32, 96
	if part = part.Intersect(picture.Rect); part.Empty() {
		return false
	}
	light := 0
	for i := range samples * samples {
		if picture.GrayAt(part.Min.X+i%samples*part.Dx()/samples, part.Min.Y+i/samples*part.Dy()/samples).Y > dim {
			light++
		}
	}
	return light < samples*samples/50
}
