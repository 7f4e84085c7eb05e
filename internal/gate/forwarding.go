package gate

import (
	"context"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/status"
)

// reconcileReceivers applies "forward". A receiver stays open unless its own address or line settings change.
func (g *gate) reconcileReceivers(ctx context.Context, cfg *config.Config) {
	g.router.Configure(cfg.Forward)
	var jobs []job
	for _, entry := range cfg.Forward {
		jobs = append(jobs, job{entry.Name, entry.Receiver, func(ctx context.Context, started func()) {
			topic := status.ReceiverTopic(entry.Name)
			defer g.bus.setProblems(topic)
			g.router.Run(ctx, entry, func(err error) {
				if err != nil {
					g.bus.setFailure(topic, err)
				} else {
					g.bus.setProblems(topic)
				}
				started()
			})
		}})
	}
	g.receivers.reconcile(ctx, jobs)
}
