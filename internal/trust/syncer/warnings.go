package syncer

import (
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// clockWarning returns a warning if the clock disagrees with a server or with the last sync, or else "".
// Unlike the date of a signed list this turns no code red, since the other clock may be the wrong one. The
// caller holds mu.
func (sy *Syncer) clockWarning(at time.Time) string {
	var nearest *sourceState
	for _, s := range sy.sources {
		if s.lag != nil && (nearest == nil || s.lag.Abs() < nearest.lag.Abs()) {
			nearest = s
		}
	}
	if nearest != nil && nearest.lag.Abs() > model.ClockTolerance {
		way := "behind"
		if *nearest.lag < 0 {
			way = "ahead of"
		}
		return fmt.Sprintf("the gate's clock is %s %s that of the server of trust source %q; check the time on both",
			humanize.RoundedDuration(nearest.lag.Abs()), way, nearest.config.Name)
	}
	for _, s := range sy.sources {
		if nearest == nil && s.maxAge > 0 && s.record.Synced.Sub(at) > model.ClockTolerance {
			return fmt.Sprintf("the gate's clock is behind the last sync of trust source %q, on %s; check the time",
				s.config.Name, s.record.Synced.UTC().Format("2006-01-02 15:04 UTC"))
		}
	}
	return ""
}

// overdue warns of lists that their publishers should have renewed, or soon must.
func (s *sourceState) overdue(at time.Time) (warnings []string) {
	for i := range s.record.Refs {
		memo := &s.record.Refs[i].Memo
		if end := memo.Expires; !end.IsZero() && end.Sub(at) < source.ExpiryWarning {
			warnings = append(warnings, "the list's signer is valid only until "+end.Format(time.DateOnly)+"; look for a newer list")
		}
		for list, made := range memo.Dates {
			if memo.Daily && s.every > 0 && at.Sub(made) > source.ExpiryWarning {
				warnings = append(warnings, fmt.Sprintf("%s has not been renewed since %s; ask its publisher whether it has moved", list, made.Format(time.DateOnly)))
			}
		}
	}
	var late []string
	for _, crls := range s.index.CRLs {
		crl := slices.MaxFunc(crls, func(a, b model.CRL) int { return a.ThisUpdate.Compare(b.ThisUpdate) })
		due := crl.NextUpdate.Format(time.DateOnly)
		switch left := crl.NextUpdate.Sub(at); {
		case crl.NextUpdate.IsZero():
		case left < 0:
			late = append(late, fileset.OneLine(fmt.Sprintf("the CRL of %s was due for renewal on %s; it still applies", crl.Issuer, due)))
		case s.maxAge == 0 && left < min(source.ExpiryWarning, crl.NextUpdate.Sub(crl.ThisUpdate)/4): // nothing fetches it but the operator
			late = append(late, fileset.OneLine(fmt.Sprintf("the CRL of %s is due for renewal on %s; get the next one", crl.Issuer, due)))
		}
	}
	slices.Sort(late)
	return append(warnings, late...)
}
