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

// openControl returns the work of answering commands. A disk that takes no
// socket, such as a card that a power cut left read-only, does not keep the
// gate from judging: the socket is made once it can be.
func (g *gate) openControl(ctx context.Context) (serve func(), err error) {
	const topic = "control"
	stateDir := g.config.Load().StateDir
	listener, err := service.Listen(stateDir)
	if err != nil {
		switch errno, _ := errors.AsType[syscall.Errno](err); errno {
		case syscall.EROFS, syscall.ENOSPC, syscall.EDQUOT, syscall.EIO:
			g.board.setProblems(topic, fmt.Sprintf(`commands such as "sealgate status" cannot reach the gate: %s: %v; mend the disk`, stateDir, errno))
		default:
			return nil, fmt.Errorf("state_dir: %w; each gate needs a state_dir of its own", err)
		}
	}
	return func() {
		for listener == nil {
			if !wait.For(ctx, reopenAfter) {
				return
			}
			listener, _ = service.Listen(stateDir) // the problem stands
		}
		g.board.setProblems(topic)
		service.Serve(ctx, listener, g.routes())
	}, nil
}

func (g *gate) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/trust/", g.keeper.Handler())
	mux.Handle("POST /reload", g.reloads)
	g.records.mount(mux)
	g.operator.mount(mux)
	return mux
}
