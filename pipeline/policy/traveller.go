package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const maxProofs = 8

// Traveller holds the codes that one person has shown so far at a gate. The zero value is empty. It is
// not safe for concurrent use.
type Traveller struct {
	proofs   []*credential.Credential
	passkey  *credential.Credential
	document *document
	// lines holds the first lines of a passport whose reader sends each alone.
	lines []byte
	// mismatched is set if the latest code was refused as another person's.
	mismatched bool
	// since is when the latest new code was shown.
	since, deadline time.Time
}

// Reset forgets the traveller.
func (t *Traveller) Reset() { *t = Traveller{} }

// Deadline returns when the traveller's codes stop counting, or zero if there
// are none. The caller calls Reset then, so that no personal data lingers.
func (t *Traveller) Deadline() time.Time { return t.deadline }

// current returns t, reset if its deadline has passed or the clock was set back. For nil it returns a new one.
func (t *Traveller) current(at time.Time) *Traveller {
	if t == nil {
		return &Traveller{}
	}
	if !t.deadline.IsZero() && (!at.Before(t.deadline) || at.Before(t.since.Add(-time.Second))) {
		t.Reset()
	}
	return t
}

func (p *Policy) extendDeadline(t *Traveller, n scanTime) {
	t.since, t.deadline = n.at, n.at.Add(p.config.Timeout)
}

// addProof makes c the traveller's latest proof. An earlier scan of the same code is replaced.
func (p *Policy) addProof(t *Traveller, c *credential.Credential, n scanTime) {
	shown := func(held *credential.Credential) bool { return sameCode(held, c) }
	if i := slices.IndexFunc(t.proofs, shown); i >= 0 {
		t.proofs = slices.Delete(t.proofs, i, i+1)
	} else if len(t.proofs) == maxProofs {
		t.proofs = slices.Delete(t.proofs, 0, 1)
	}
	t.proofs, t.mismatched = append(t.proofs, c), false
	p.extendDeadline(t, n)
}

func sameCode(a, b *credential.Credential) bool {
	return a == b || a.Digest == b.Digest && a.Digest != [32]byte{}
}

func unlocks(passkey, c *credential.Credential) bool {
	return passkey != nil && c.Passkey != "" &&
		slices.ContainsFunc(passkey.Unlocks, func(hash string) bool { return strings.EqualFold(hash, c.Passkey) })
}

func hasName(h *credential.Holder) bool {
	return h.Name != "" || h.Family != "" || h.Given != "" || h.FamilyMRZ != "" || h.GivenMRZ != ""
}

// holder returns a proof's holder. For a proof with no name, it is that of its passkey, or of another
// proof with the same passkey.
func (t *Traveller) holder(c *credential.Credential) *credential.Holder {
	if hasName(&c.Holder) {
		return &c.Holder
	}
	if unlocks(t.passkey, c) {
		return &t.passkey.Holder
	}
	for _, held := range t.proofs {
		if samePasskey(held, c) && hasName(&held.Holder) {
			return &held.Holder
		}
	}
	return &c.Holder
}

func samePasskey(a, b *credential.Credential) bool {
	return a.Passkey != "" && strings.EqualFold(a.Passkey, b.Passkey)
}

// spellingsOf returns a holder's name as written, and as the issuer transliterated it.
func spellingsOf(h *credential.Holder) []namematch.Name {
	var all []namematch.Name
	wholeMRZ := h.FamilyMRZ != "" && (h.GivenMRZ != "" || h.Given == "") || h.GivenMRZ != "" && h.Family == ""
	if wholeMRZ {
		all = append(all, namematch.Name{Family: h.FamilyMRZ, Given: h.GivenMRZ})
	}
	if h.Family != "" || h.Given != "" {
		return append(all, namematch.Name{Family: h.Family, Given: h.Given, Unsure: h.Unsure})
	}
	return append(all, namematch.Name{Whole: h.Name})
}

func likeness(h *credential.Holder, name namematch.Name) namematch.Likeness {
	best := namematch.Different
	for _, spelling := range spellingsOf(h) {
		if best = max(best, namematch.Compare(spelling, name)); best == namematch.Same {
			break
		}
	}
	return best
}

// samePerson compares names, and birth dates as far as both are known. With equal, complete birth
// dates, a partial match of a double family name is enough.
func samePerson(a, b *credential.Holder) bool {
	needed := namematch.Same
	if a.BirthDate == b.BirthDate && len(a.BirthDate) == len(time.DateOnly) {
		needed = namematch.Partial
	}
	return (strings.HasPrefix(a.BirthDate, b.BirthDate) || strings.HasPrefix(b.BirthDate, a.BirthDate)) &&
		slices.ContainsFunc(spellingsOf(b), func(name namematch.Name) bool { return likeness(a, name) >= needed })
}

// sameHolder reports whether a proof is about the holder of each proof shown so far.
func (t *Traveller) sameHolder(c *credential.Credential) bool {
	return !slices.ContainsFunc(t.proofs, func(held *credential.Credential) bool {
		return !sameCode(held, c) && !samePasskey(held, c) && !samePerson(t.holder(held), t.holder(c))
	})
}

// matchHeld compares a proof or a passkey with the passkey and the document already shown. A proof
// with no name matches any document until its passkey is shown.
func (t *Traveller) matchHeld(c *credential.Credential) namematch.Likeness {
	if key := t.passkey; key != nil && key != c && !unlocks(key, c) {
		if c.Passkey != "" || !samePerson(&key.Holder, &c.Holder) {
			return namematch.Different
		}
	}
	if h := t.holder(c); t.document != nil && hasName(h) {
		return t.document.likeness(h)
	}
	return namematch.Same
}

func (t *Traveller) worstMatch() namematch.Likeness {
	worst := namematch.Same
	if t.passkey != nil {
		worst = t.matchHeld(t.passkey)
	}
	for _, c := range t.proofs {
		worst = min(worst, t.matchHeld(c))
	}
	return worst
}

// dropMismatched drops the codes that do not match a new one, and returns the match to report. If the
// match is only unclear, just the document is dropped, since the other codes may be this traveller's.
// Codes left by a traveller who was already refused for a mismatch are dropped silently, so that the
// next traveller does not get a red too.
func (t *Traveller) dropMismatched(match namematch.Likeness) namematch.Likeness {
	silent := match == namematch.Different && t.mismatched
	if t.document = nil; match == namematch.Different || len(t.proofs) == 0 && t.passkey == nil {
		t.Reset()
	}
	if silent {
		return namematch.Same
	}
	return match
}

func (t *Traveller) latest() *credential.Credential {
	if len(t.proofs) == 0 {
		return nil
	}
	return t.proofs[len(t.proofs)-1]
}
