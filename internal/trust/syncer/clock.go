package syncer

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// clockWarning returns a warning if the clock disagrees with a server or with the last sync, or else "".
// Unlike the date of a signed list this turns no code red, since the other clock may be the wrong one. The
// caller holds mu.
func (sy *Keeper) clockWarning(at time.Time) string {
	var nearest *sourceState
	for _, s := range sy.sources {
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
	for _, s := range sy.sources {
		if nearest == nil && s.maxAge > 0 && s.record.Synced.Sub(at) > model.ClockSlack {
			return fmt.Sprintf("the gate's clock is behind the last sync of trust source %q, on %s; check the time",
				s.config.Name, s.record.Synced.UTC().Format("2006-01-02 15:04 UTC"))
		}
	}
	return ""
}
