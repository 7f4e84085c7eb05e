package gate

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"syscall"

	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

// openControl opens the control socket and returns the function that serves it. A disk error,
// such as an SD card left read-only by a power cut, does not stop the gate: it is reported as
// a problem, and serve keeps retrying.
func (g *gate) openControl(ctx context.Context) (serve func(), err error) {
	const topic = "control"
	stateDir := g.config.Load().StateDir
	listener, err := service.Listen(stateDir)
	if err != nil {
		switch errno, _ := errors.AsType[syscall.Errno](err); errno {
		case syscall.EROFS, syscall.ENOSPC, syscall.EDQUOT, syscall.EIO:
			g.bus.setProblems(topic, fmt.Sprintf(`commands such as "sealgate status" cannot reach the gate: %s: %v; mend the disk`, stateDir, errno))
		default:
			return nil, fmt.Errorf("state_dir: %w; each gate needs a state_dir of its own", err)
		}
	}
	return func() {
		for listener == nil {
			if !wait.For(ctx, retryInterval) {
				return
			}
			listener, _ = service.Listen(stateDir) // the problem is already reported
		}
		g.bus.setProblems(topic)
		service.Serve(ctx, listener, g.routes())
	}, nil
}

func (g *gate) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/trust/", g.syncer.Handler())
	mux.Handle("POST /reload", g.reloads)
	mux.HandleFunc("POST /audit/flush", g.records.serveFlush)
	mux.HandleFunc("/v1/", g.api.ServeLocal)
	g.monitor.mount(mux)
	return mux
}
