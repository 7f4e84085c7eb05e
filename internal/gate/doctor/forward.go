package doctor

import (
	"context"
	"path/filepath"

	"github.com/sealgate/sealgate/internal/gate/forward"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func (e *checker) checkForward(ctx context.Context) {
	const check = "forward"
	for _, f := range e.config.Forward {
		name := status.ReceiverTopic(f.Name)
		if _, remote := f.Receiver.(*forward.HTTP); e.skips(check, name, remote) {
			continue
		}
		if err := f.Check(ctx); err != nil {
			e.reported[name] = true
			e.addLines(Fault, check, name+": ", err.Error(), `check its entry under "forward"`)
		} else if terminal, ok := f.Receiver.(*forward.PTY); !ok || e.checkWritable(check, name, filepath.Dir(terminal.Path)) {
			e.ok(check, "%s: %s", name, f.Where())
		}
	}
	// A hub's policy may ask for the pass.
	if configured, err := policy.New(e.config.Policy); err == nil && e.config.Fleet == nil {
		for _, warning := range forward.Warnings(e.config.Forward, configured) {
			e.addLines(Warning, check, "", warning, "")
		}
	}
}
