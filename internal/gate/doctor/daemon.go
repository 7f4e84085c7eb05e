package doctor

import (
	"context"
	"net/http"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
)

// askDaemon gets a route of the control socket and decodes the JSON answer, unless into is nil.
func (e *checker) askDaemon(ctx context.Context, route string, into any) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	return service.Request(ctx, e.config.StateDir, http.MethodGet, route, nil, into)
}

// checkDaemon adds the problems that only the running daemon can see: a device blocked by the
// unit's sandbox or another program, a failed reload, a full disk.
func (e *checker) checkDaemon(ctx context.Context) {
	var view status.Overview
	err := e.askDaemon(ctx, "/healthz", nil)
	if err == nil {
		err = e.askDaemon(ctx, "/status", &view)
	}
	if err != nil {
		e.add(Fault, "service", "the daemon does not answer as it should: "+err.Error(), "restart it")
		return
	}
	for i, problem := range view.Problems {
		// A daemon of an earlier release names no topics.
		if i >= len(view.ProblemTopics) || !e.reported[view.ProblemTopics[i]] {
			e.addLines(Fault, "service", "the daemon says: ", problem, "look at its log")
		}
	}
}
