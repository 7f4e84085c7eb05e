package syncer

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// doubtClock returns what speaks against the clock short of a signed list, or
// "". None of it turns a code red, since a server's clock or the gate's earlier
// one may be the one that is wrong. The caller holds mu.
func (k *Keeper) doubtClock(at time.Time) string {
	var nearest *kept
	for _, s := range k.sources {
		if s.lag != nil && (nearest == nil || s.lag.Abs() < nearest.lag.Abs()) {
			nearest = s
		}
	}
	if nearest != nil && nearest.lag.Abs() > model.ClockSlack {
		way := "behind"
		if *nearest.lag < 0 {
			way = "ahead of"
		}
		return fmt.Sprintf("the gate's clock is %s %s that of the server of trust source %q; check the time on both",
			humanize.About(nearest.lag.Abs()), way, nearest.config.Name)
	}
	for _, s := range k.sources {
		if nearest == nil && s.maxAge > 0 && s.record.Synced.Sub(at) > model.ClockSlack {
			return fmt.Sprintf("the gate's clock is behind the last sync of trust source %q, on %s; check the time",
				s.config.Name, s.record.Synced.UTC().Format("2006-01-02 15:04 UTC"))
		}
	}
	return ""
}
