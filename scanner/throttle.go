package scanner

import (
	"context"
	"log/slog"
	"time"
)

// A throttle logs up to throttleLines lines as they come. After that it logs one line in each throttlePeriod,
// until a period passes with none.
const (
	throttleLines  = 6
	throttlePeriod = time.Minute
)

// throttle keeps a scanner with a loose cable from filling the log.
type throttle struct {
	log *slog.Logger
	// due receives when the period ends, and endPeriod must then be called.
	due           <-chan time.Time
	lines, unsaid int
	last          func(more ...any)
}

func (t *throttle) say(level slog.Level, message string, args ...any) {
	if t.due == nil {
		t.due = time.After(throttlePeriod)
	}
	t.last = func(more ...any) { t.log.Log(context.Background(), level, message, append(args, more...)...) }
	switch t.lines++; {
	case t.lines < throttleLines:
		t.last()
	case t.lines == throttleLines:
		t.last("note", "this keeps happening, and is now logged once a minute; check the cable")
	default:
		t.unsaid++
	}
}

// endPeriod logs the latest line that was left out, so that the log ends with the scanner's true state.
func (t *throttle) endPeriod() {
	if t.unsaid == 0 {
		t.due, t.lines = nil, 0
		return
	}
	t.last("left_out", t.unsaid-1)
	t.due, t.unsaid = time.After(throttlePeriod), 0
}
