package scanner

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// flapping fails as soon as it is connected, until a time.
type flapping struct {
	Device
	until time.Time
}

func (flapping) Traits() Traits { return Traits{Name: "lane"} }

func (f flapping) Run(ctx context.Context, link Link) error {
	if link.Connected("/dev/ttyACM0"); time.Now().After(f.until) {
		<-ctx.Done()
	}
	return errors.New("unplugged")
}

func TestAFlappingScannerLogsLittle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
		defer cancel()
		var log strings.Builder
		states := 0
		Supervise(ctx, flapping{until: time.Now().Add(10 * time.Minute)}, nil, func(State) { states++ }, slog.New(slog.NewTextHandler(&log, nil)))
		lines := strings.Split(strings.TrimSpace(log.String()), "\n")
		if last := lines[len(lines)-1]; states < 4000 || len(lines) > 20 || !strings.Contains(last, "scanner connected") || !strings.Contains(last, "left_out") {
			t.Errorf("%d changes gave:\n%s", states, &log)
		}
	})
}
