package doctor

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/humanize"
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
		if i < len(view.ProblemTopics) && e.reported[view.ProblemTopics[i]] {
			continue
		}
		// A GPIO display joins the faults of its lines, and doctor may have found only some of them.
		if faults := slices.DeleteFunc(strings.Split(problem, humanize.Also), e.foundOnLine); len(faults) > 0 {
			e.addLines(Fault, "service", "the daemon says: ", strings.Join(faults, humanize.Also), "look at its log")
		}
	}
}

// foundOnLine reports whether checkLines has found this fault too.
func (e *checker) foundOnLine(fault string) bool {
	return slices.ContainsFunc(e.findings, func(f Finding) bool {
		return f.Check == "gpio" && f.Level == Fault && strings.Contains(fault, f.Message)
	})
}
