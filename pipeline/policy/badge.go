package policy

import (
	"slices"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// isBadge reports whether c is a CRED BADGE. A BADGE proves one dose, so a traveller's BADGEs
// are judged together as one series.
func isBadge(c *credential.Credential) bool {
	return c.Format == credential.CRED && c.Kind == credential.KindVaccination && c.Type == "BADGE"
}

func bothBadges(a, b *credential.Credential) bool { return isBadge(a) && isBadge(b) }

// withOtherBadges appends the traveller's other BADGEs if proofs[0] is a BADGE.
func (t *Traveller) withOtherBadges(proofs []*credential.Credential) []*credential.Credential {
	for _, held := range t.proofs {
		if bothBadges(held, proofs[0]) && !sameCode(held, proofs[0]) {
			proofs = append(proofs, held)
		}
	}
	return proofs
}

// needsMoreBadges reports whether a further BADGE could turn a refusal into a pass.
func needsMoreBadges(c *credential.Credential, f finding) bool {
	return isBadge(c) && slices.Contains([]string{RuleIncomplete, RuleNoBooster, RuleLapsed, RuleTooRecent, RuleNational}, f.rule)
}

// incompleteBadges asks for the next BADGE if a dose is missing, and is red otherwise. The traveller
// keeps the BADGEs either way, since another may still change the answer.
func incompleteBadges(c *credential.Credential, f finding) Decision {
	if needsMoreBadges(c, f) && (f.rule == RuleIncomplete || f.rule == RuleNoBooster) {
		return pending(RuleNextDose, f.cause+"; show the badge of another dose", []string{NextDose}, c)
	}
	return red(f, c)
}

// badgeSeriesLength returns the length of a BADGE's series, which its issuer states through "boosts".
// planned is the longest series that the BADGEs before it state, and is returned updated.
func (s *seriesDose) badgeSeriesLength(planned int) (length, nowPlanned int) {
	if len(s.Boosts) == 0 && s.vaccine.Doses() == 1 {
		return 1, planned
	}
	planned = max(planned, len(s.Boosts)+1)
	return planned, planned
}

// status judges a CRED STATUS, which states only whether the vaccination is complete.
func (p *Policy) status(_ *Traveller, c *credential.Credential, _ healthcodes.Disease, _ scanTime) finding {
	switch {
	case !slices.Contains(p.diseases, healthcodes.COVID19):
		return p.wrongDisease(credential.KindVaccination, healthcodes.COVID19)
	case c.Status == 0:
		return refuse(RuleIncomplete, "The status is not vaccinated; a complete vaccination is needed")
	case c.Status != 2:
		return refuse(RuleIncomplete, "The status is that the vaccination is incomplete; a complete one is needed")
	case p.config.Vaccination.needsDetails():
		return refuse(RuleNoDetails, "A status code names no vaccine and no date; the vaccination certificate itself is needed")
	}
	return finding{ok: true, rule: RuleVaccinated, disease: healthcodes.COVID19, message: "Vaccination complete"}
}
