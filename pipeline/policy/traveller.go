package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// mostProofs is the most health proofs that a traveller holds at once.
const mostProofs = 8

// Traveller holds the codes that one person has shown so far at a gate. The
// zero value is nobody. It is not safe for use from several goroutines.
type Traveller struct {
	proofs  []*credential.Credential
	passkey *credential.Credential
	// document is a boarding pass or a passport.
	document *document
	// lines holds the first lines of a passport whose reader sends each alone.
	lines []byte
	// mismatched is set while the latest code has had a red for not fitting.
	mismatched bool
	// since is when the latest new code was shown.
	since, deadline time.Time
}

// Reset forgets the traveller.
func (t *Traveller) Reset() { *t = Traveller{} }

// Deadline returns when the traveller's codes stop counting, or zero if there
// are none. The caller calls Reset then, so that no personal data lingers.
func (t *Traveller) Deadline() time.Time { return t.deadline }

// expire also forgets a traveller if the clock was set back.
func (t *Traveller) expire(at time.Time) {
	if !t.deadline.IsZero() && (!at.Before(t.deadline) || at.Before(t.since.Add(-time.Second))) {
		t.Reset()
	}
}

func (p *Policy) wait(t *Traveller, n now) {
	t.since, t.deadline = n.at, n.at.Add(p.config.Timeout)
}

// hold keeps a proof, unless the traveller has shown it already.
func (p *Policy) hold(t *Traveller, c *credential.Credential, n now) {
	shown := func(held *credential.Credential) bool { return sameCode(held, c) }
	if i := slices.IndexFunc(t.proofs, shown); i >= 0 {
		t.proofs = slices.Delete(t.proofs, i, i+1)
	} else if len(t.proofs) == mostProofs {
		t.proofs = slices.Delete(t.proofs, 0, 1)
	}
	t.proofs, t.mismatched = append(t.proofs, c), false
	p.wait(t, n)
}

func sameCode(a, b *credential.Credential) bool {
	return a == b || a.Digest == b.Digest && a.Digest != [32]byte{}
}

func unlocks(passkey, c *credential.Credential) bool {
	return passkey != nil && c.Passkey != "" &&
		slices.ContainsFunc(passkey.Unlocks, func(hash string) bool { return strings.EqualFold(hash, c.Passkey) })
}

func named(h *credential.Holder) bool {
	return h.Name != "" || h.Family != "" || h.Given != "" || h.FamilyMRZ != "" || h.GivenMRZ != ""
}

// holder returns whom a proof is about. One that names nobody takes its holder
// from its passkey, or from another proof of that passkey.
func (t *Traveller) holder(c *credential.Credential) *credential.Holder {
	if named(&c.Holder) {
		return &c.Holder
	}
	if unlocks(t.passkey, c) {
		return &t.passkey.Holder
	}
	for _, held := range t.proofs {
		if sameKey(held, c) && named(&held.Holder) {
			return &held.Holder
		}
	}
	return &c.Holder
}

func sameKey(a, b *credential.Credential) bool {
	return a.Passkey != "" && strings.EqualFold(a.Passkey, b.Passkey)
}

// spellingsOf returns a holder's name as written, and as the issuer transliterated it.
func spellingsOf(h *credential.Holder) []namematch.Name {
	var all []namematch.Name
	if h.FamilyMRZ != "" && (h.GivenMRZ != "" || h.Given == "") || h.GivenMRZ != "" && h.Family == "" {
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

// samePerson compares birth dates as far as both are known. A whole one settles
// half of a double family name.
func samePerson(a, b *credential.Holder) bool {
	needed := namematch.Same
	if a.BirthDate == b.BirthDate && len(a.BirthDate) == len(time.DateOnly) {
		needed = namematch.Partial
	}
	return (strings.HasPrefix(a.BirthDate, b.BirthDate) || strings.HasPrefix(b.BirthDate, a.BirthDate)) &&
		slices.ContainsFunc(spellingsOf(b), func(name namematch.Name) bool { return likeness(a, name) >= needed })
}

// owns reports whether a proof is about the holder of each proof shown so far.
func (t *Traveller) owns(c *credential.Credential) bool {
	for _, held := range t.proofs {
		if !sameCode(held, c) && !sameKey(held, c) && !samePerson(t.holder(held), t.holder(c)) {
			return false
		}
	}
	return true
}

// fits compares a proof or a passkey with the passkey and the document held. A
// proof that names nobody fits any document, until its passkey is shown.
func (t *Traveller) fits(c *credential.Credential) namematch.Likeness {
	if key := t.passkey; key != nil && key != c && !unlocks(key, c) && (c.Passkey != "" || !samePerson(&key.Holder, &c.Holder)) {
		return namematch.Different
	}
	if h := t.holder(c); t.document != nil && named(h) {
		return t.document.likeness(h)
	}
	return namematch.Same
}

// agreement returns how well the worst of the traveller's codes fits the rest.
func (t *Traveller) agreement() namematch.Likeness {
	worst := namematch.Same
	if t.passkey != nil {
		worst = t.fits(t.passkey)
	}
	for _, c := range t.proofs {
		worst = min(worst, t.fits(c))
	}
	return worst
}

// startAfresh drops what does not fit a new code, and returns the fit that is to
// be told. A document whose name is too short to tell goes alone, since the other
// codes may well be this traveller's. What is left of someone who was turned away
// goes quietly, so that one red does not bring the next.
func (t *Traveller) startAfresh(fit namematch.Likeness) namematch.Likeness {
	quietly := fit == namematch.Different && t.mismatched
	if t.document = nil; fit == namematch.Different || len(t.proofs) == 0 && t.passkey == nil {
		t.Reset()
	}
	if quietly {
		return namematch.Same
	}
	return fit
}

// latest returns the last proof shown, or nil.
func (t *Traveller) latest() *credential.Credential {
	if len(t.proofs) == 0 {
		return nil
	}
	return t.proofs[len(t.proofs)-1]
}
