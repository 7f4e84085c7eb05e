package doctor

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
)

// askDaemon reads the answer into a value, unless that is nil.
func (e *exam) askDaemon(ctx context.Context, route string, into any) error {
	ctx, cancel := context.WithTimeout(ctx, checkTime)
	defer cancel()
	answer, err := service.Call(ctx, e.config.StateDir, http.MethodGet, route, nil)
	if err != nil {
		return err
	}
	defer answer.Close()
	if into == nil {
		return nil
	}
	return json.UnmarshalRead(answer, into)
}

// checkDaemon adds what shows only from inside: a device that the unit's sandbox
// or another program keeps from it, a failed reload, a full disk.
func (e *exam) checkDaemon(ctx context.Context) {
	var view status.Overview
	err := e.askDaemon(ctx, "/healthz", nil)
	if err == nil {
		err = e.askDaemon(ctx, "/status", &view)
	}
	if err != nil {
		e.add(Fault, "service", "the daemon does not answer as it should: "+err.Error(), "restart it")
		return
	}
	for _, problem := range view.Problems {
		if !e.knows(problem) {
			e.relay(Fault, "service", "the daemon says: ", problem, "look at its log")
		}
	}
}

// knows reports whether an earlier check has covered one of the daemon's problems.
func (e *exam) knows(problem string) bool {
	for _, prefix := range []string{"trust source ", "the trust store ", "no key is trusted"} {
		if strings.HasPrefix(problem, prefix) {
			return true
		}
	}
	return slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Level == Fault && strings.Contains(problem, f.Message) })
}
