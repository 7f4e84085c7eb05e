package policy

import (
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/mrz"
	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// sticker is the zone that is printed on a visa. It is never needed and proves nothing, but a seal
// that differs from it does not count.
type sticker struct {
	*document
	deadline time.Time
	// confirmed is set once a seal has equalled it.
	confirmed bool
}

func (s *sticker) equals(visa *credential.Credential) bool {
	return mrz.Shows(s.zone, visa.Document.MRZ)
}

// resembles reports whether a sticker is meant to go with a visa, since it has its number or its name.
func (s *sticker) resembles(visa *credential.Credential) bool {
	return s.number == visa.Document.Number || likeness(&visa.Holder, s.name) == namematch.Same
}

func printedVisaDiffers(visa *credential.Credential) Decision {
	return mismatch("The lines printed on the visa are not those in its seal; an agent must look at it", visa)
}

// showSticker compares a printed visa with the held seals, and keeps it for one that is shown later.
func (p *Policy) showSticker(t *Traveller, doc *document, n scanTime) Decision {
	shown := &sticker{document: doc, deadline: n.at.Add(p.config.Timeout)}
	t.stickers = append(t.stickers[max(len(t.stickers)-maxHeld, 0):], shown)
	var suspect *code
	for _, c := range t.held {
		switch visa := c.signed; {
		case visa == nil || visa.Kind != credential.KindVisa:
		case shown.equals(visa):
			shown.confirmed = true
			if slices.Contains(c.wants, NextPassport) {
				return pending(RuleNextIdentity, "The printed visa equals its seal; now show your passport", []string{NextPassport}, visa)
			}
			return pending(RuleNextProof, "The printed visa equals its seal; now show your next code", c.wants, visa)
		case shown.resembles(visa):
			suspect = c
		case (suspect == nil || !shown.resembles(suspect.signed)) && !slices.ContainsFunc(t.stickers, func(s *sticker) bool { return s.equals(visa) }):
			suspect = c
		}
	}
	if suspect == nil {
		return pending(RuleNextProof, "The visa's printed lines are read; now show its barcode", []string{NextVisa}, nil)
	}
	t.forget(func(c *code) bool { return c == suspect })
	if !shown.resembles(suspect.signed) { // it may be another traveller's, whose data must not be shown
		t.stickers = t.stickers[:len(t.stickers)-1]
		return printedVisaDiffers(nil)
	}
	return printedVisaDiffers(suspect.signed)
}

// contradicts reports whether a printed visa that waits for its seal differs from this one. One that
// does not resemble the seal may be left from another traveller, so it refuses only once.
func (t *Traveller) contradicts(seal *credential.Credential) bool {
	if seal.Kind != credential.KindVisa {
		return false
	}
	if slices.ContainsFunc(t.stickers, func(s *sticker) bool { return s.equals(seal) }) {
		for _, s := range t.stickers {
			s.confirmed = s.confirmed || s.resembles(seal) // any other of these was a misread
		}
		return false
	}
	waiting := slices.ContainsFunc(t.stickers, func(s *sticker) bool { return !s.confirmed })
	t.stickers = slices.DeleteFunc(t.stickers, func(s *sticker) bool { return !s.confirmed && !s.resembles(seal) })
	return waiting
}
