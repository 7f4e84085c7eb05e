package syncer

import (
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
)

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
