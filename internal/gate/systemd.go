package gate

import (
	"context"
	"fmt"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// statusLine is the line that "systemctl status" shows.
func statusLine(status *display.Status) string {
	line := "Out of service"
	if status.Ready {
		line = "Ready"
	}
	if len(status.Problems) > 0 {
		// systemd ignores a message of more than PIPE_BUF, 4096 bytes.
		line += fmt.Sprintf(": %.900s", sanitize.Text(status.Problems[0]))
	}
	if len(status.Problems) > 1 {
		line += fmt.Sprintf(" (and %d more; see \"sealgate status\")", len(status.Problems)-1)
	}
	return line
}

// feedWatchdog notifies systemd's watchdog for as long as the lane receives probes.
func feedWatchdog(ctx context.Context, probe chan<- struct{}) {
	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil || timeout == 0 {
		return
	}
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case probe <- struct{}{}:
			service.NotifyAlive()
			wait.For(ctx, timeout/3)
		}
	}
}
