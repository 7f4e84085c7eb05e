package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// maxProofs is how many proofs of one person count.
	maxProofs = 8
	// maxHeld is how many codes a gate holds, of all the people in its queue.
	maxHeld = 48
)

// Traveller holds the codes that have been shown at a gate and have not opened it yet. They may be
// several people's, as when a family shows all its proofs first. The zero value is empty. It is not
// safe for concurrent use.
type Traveller struct {
	// Flight is the gate's current flight, or nil. The caller sets it before each code.
	Flight *Flight
	// Used, if set, returns an error for a code that has opened the gate and may not do so again.
	Used func(digest [32]byte) error

	// held has the oldest code first.
	held []*code
	// passed has the documents of recent greens, by digest alone.
	passed []passedDocument
	// stickers has the printed visas, the oldest first.
	stickers []*sticker
	// lines holds the first lines of a passport whose reader sends each alone.
	lines   []byte
	linesAt time.Time

	// The rest is set only while a code is judged. It is the codes of that code's holder: the person.
	codes []*code
	// proofs has the oldest first.
	proofs         []*credential.Credential
	passkey        *credential.Credential
	pass, passport *document
}

// code is a proof, a passkey or a document in the queue.
type code struct {
	signed *credential.Credential
	doc    *document
	// since is when its holder last showed a code.
	since, deadline time.Time
	// leftOver is set once the code has given someone else a mismatch, or if its holder has already
	// passed. It then gives nobody a red.
	leftOver bool
	// with has the kinds of code that its holder has shown, and wants those that were asked for next.
	with, wants []string
}

type passedDocument struct {
	digest [32]byte
	until  time.Time
}

// Reset forgets every code.
func (t *Traveller) Reset() { *t = Traveller{Flight: t.Flight, Used: t.Used} }

// Deadline returns when the next of the held codes stops counting, or zero if there
// are none. The caller calls Expire then, so that no personal data lingers.
func (t *Traveller) Deadline() (deadline time.Time) {
	if t.lines != nil {
		deadline = t.linesAt.Add(maxLineGap)
	}
	for _, s := range t.stickers {
		if deadline.IsZero() || s.deadline.Before(deadline) {
			deadline = s.deadline
		}
	}
	for _, c := range t.held {
		if deadline.IsZero() || c.deadline.Before(deadline) {
			deadline = c.deadline
		}
	}
	return deadline
}

// Expire forgets the codes whose deadline has come, and all of them if the clock was set back.
func (t *Traveller) Expire(at time.Time) {
	t.forget(func(c *code) bool { return !at.Before(c.deadline) || at.Before(c.since.Add(-time.Second)) })
	t.stickers = slices.DeleteFunc(t.stickers, func(s *sticker) bool { return !at.Before(s.deadline) })
	t.passed = slices.DeleteFunc(t.passed, func(d passedDocument) bool { return !at.Before(d.until) })
	if at.Sub(t.linesAt).Abs() >= maxLineGap {
		t.lines = nil
	}
}

// Refused forgets the held proofs that have the name of a refused proof and another birth date. A
// boarding pass has no birth date, so its holder could otherwise pass on a namesake's proof, or on a
// passport that stands in for one.
func (t *Traveller) Refused(proof *credential.Credential) {
	if holder := t.holder(proof); hasName(holder) {
		t.forget(func(c *code) bool {
			return c.named() != nil && (c.doc == nil || c.doc.decides) && areNamesakes(c.named(), holder)
		})
	}
}

// current returns t without its expired codes. For nil it returns a new one.
func (t *Traveller) current(at time.Time) *Traveller {
	if t == nil {
		return &Traveller{}
	}
	t.Expire(at)
	return t
}

func (t *Traveller) forget(match func(*code) bool) { t.held = slices.DeleteFunc(t.held, match) }

func (t *Traveller) clearPerson() {
	t.codes, t.proofs, t.passkey, t.pass, t.passport = nil, nil, nil, nil, nil
}

func (t *Traveller) forgetPerson() {
	t.forget(func(c *code) bool { return slices.Contains(t.codes, c) })
}

// hold adds the code being judged to the queue, and renews the deadline of its holder's other codes.
func (t *Traveller) hold(shown *code, next []string, at time.Time, timeout time.Duration) {
	if len(t.held) == maxHeld {
		t.held = slices.Delete(t.held, 0, 1)
	}
	t.held = append(t.held, shown)
	again := slices.ContainsFunc(t.passed, func(d passedDocument) bool { return d.digest == shown.credential().Digest })
	kinds := mapStrings(t.codes, (*code).kind)
	for _, c := range t.codes {
		c.since, c.deadline, c.leftOver = at, at.Add(timeout), again && len(t.proofs) == 0
		c.with, c.wants = kinds, next
	}
}

// letThrough forgets the codes of a person who got a green.
func (t *Traveller) letThrough(until time.Time) {
	t.forgetPerson()
	for _, c := range t.codes {
		if c.doc != nil {
			t.passed = append(t.passed[max(len(t.passed)-maxHeld, 0):], passedDocument{c.doc.asProof.Digest, until})
		}
	}
}

// kindProof is the kind of a code that is neither a document nor a passkey.
const kindProof = "proof"

func (c *code) kind() string {
	switch {
	case c.doc != nil:
		return c.doc.kind
	case c.signed.Kind == credential.KindIdentity:
		return NextPasskey
	}
	return kindProof
}

func (c *code) credential() *credential.Credential {
	if c.doc != nil {
		return c.doc.asProof
	}
	return c.signed
}

// named returns the holder that the code itself names, or nil. A boarding pass has none.
func (c *code) named() *credential.Holder {
	if h := &c.credential().Holder; hasName(h) {
		return h
	}
	return nil
}

func sameCode(a, b *credential.Credential) bool {
	return a == b || a.Digest == b.Digest && a.Digest != [32]byte{}
}

func unlocks(passkey, c *credential.Credential) bool {
	return passkey != nil && c.Passkey != "" &&
		slices.ContainsFunc(passkey.Unlocks, func(hash string) bool { return strings.EqualFold(hash, c.Passkey) })
}

func samePasskey(a, b *credential.Credential) bool {
	return a.Passkey != "" && strings.EqualFold(a.Passkey, b.Passkey)
}

// holder returns a proof's holder. For a proof with no name, it is that of its passkey, or of another
// proof with the same passkey.
func (t *Traveller) holder(c *credential.Credential) *credential.Holder {
	if hasName(&c.Holder) || c.Passkey == "" {
		return &c.Holder
	}
	for _, codes := range [...][]*code{t.codes, t.held} {
		for _, other := range codes {
			if s := other.signed; s != nil && hasName(&s.Holder) && (unlocks(s, c) || samePasskey(s, c)) {
				return &s.Holder
			}
		}
	}
	return &c.Holder
}

// gather takes as the person's a new code, and each held code that matches all those chosen before it,
// the newest first. It returns a held code that might belong with them but for an unclear name, or nil.
func (t *Traveller) gather(shown *code) (unclear *code) {
	t.forget(func(c *code) bool { return sameCode(c.credential(), shown.credential()) })
	t.clearPerson()
	t.add(shown)
	// The second round finds the codes that a passport from the first has settled.
	for range 2 {
		unclear = nil
		for _, c := range slices.Backward(t.held) {
			switch match := t.fit(c); {
			case match == namematch.Same && t.superseded(c):
			case match == namematch.Same:
				t.add(c)
			case match != namematch.Different && unclear == nil:
				unclear = c
			}
		}
		if unclear == nil || t.passport == nil {
			break
		}
	}
	// A proof that has only the hash of a passkey may be anybody's, until the passkey is shown.
	for _, c := range slices.Backward(t.held) {
		if c.kind() != kindProof || hasName(t.holder(c.signed)) || t.passkey != nil || slices.Contains(t.codes, c) {
			continue
		}
		if len(t.proofs) == 0 || len(t.proofs) < maxProofs && samePasskey(t.proofs[0], c.signed) {
			t.add(c)
		}
	}
	return unclear
}

// superseded reports whether a held proof fits the person's passport only by part of a birth date, while
// a later proof that may be the same holder's does not. The passport was most likely shown for that one.
func (t *Traveller) superseded(c *code) bool {
	if t.passport == nil || c.kind() != kindProof {
		return false
	}
	born := t.holder(c.signed).BirthDate
	return born != "" && len(born) < len(time.DateOnly) && slices.ContainsFunc(t.held[slices.Index(t.held, c)+1:], func(later *code) bool {
		return later.kind() == kindProof && t.sameSigned(later.signed, c.signed) && t.passport.likeness(t.holder(later.signed)) == namematch.Different
	})
}

// passportDisagrees reports whether a person with a pass, a passport and no proof has left out a held proof
// that matches the pass. That proof has another birth date, so the passport may be a namesake's.
func (t *Traveller) passportDisagrees() bool {
	return t.pass != nil && t.passport != nil && len(t.proofs) == 0 && slices.ContainsFunc(t.held, func(c *code) bool {
		return c.kind() == kindProof && c.named() != nil && t.pass.likeness(c.named()) == namematch.Same
	})
}

func (t *Traveller) add(c *code) {
	t.codes = append(t.codes, c)
	switch c.kind() {
	case NextBoardingPass:
		t.pass = c.doc
	case NextPassport:
		t.passport = c.doc
	case NextPasskey:
		t.passkey = c.signed
	default:
		t.proofs = slices.Insert(t.proofs, 0, c.signed)
	}
}

// has reports whether the person has a code of a kind.
func (t *Traveller) has(kind string) bool {
	return slices.ContainsFunc(t.codes, func(c *code) bool { return c.kind() == kind })
}

// fit returns how well a held code matches the person's. It is Different if there is no room for it.
func (t *Traveller) fit(c *code) namematch.Likeness {
	if kind := c.kind(); slices.Contains(t.codes, c) || kind != kindProof && t.has(kind) || kind == kindProof && len(t.proofs) == maxProofs {
		return namematch.Different
	}
	passport := t.passport
	if c.kind() == NextPassport {
		passport = c.doc
	}
	worst := namematch.Same
	for _, own := range t.codes {
		if worst = min(worst, t.compare(own, c, passport)); worst == namematch.Different {
			break
		}
	}
	return worst
}

// compare reports whether two codes are one person's. passport is that person's, or nil.
func (t *Traveller) compare(a, b *code, passport *document) namematch.Likeness {
	if a.doc == nil || b.kind() == NextBoardingPass {
		a, b = b, a
	}
	switch {
	case a.doc == nil && t.sameSigned(a.signed, b.signed):
		return namematch.Same
	case a.doc == nil:
		return namematch.Different
	case b.doc != nil && t.printedFrom(a.doc, b.doc):
		return namematch.Same
	case b.doc != nil:
		return a.doc.field.Compare(b.doc.name)
	case a.doc.kind == NextPassport && isSealed(b.signed) && a.doc.bears(b.signed):
		return namematch.Same
	case a.doc.kind == NextPassport && isSealed(b.signed):
		return namematch.Different
	}
	holder := t.holder(b.signed)
	if !hasName(holder) {
		return namematch.Different
	}
	match := a.doc.likeness(holder)
	// The passport is compared with the proof as well, so it ties the two together.
	if match == namematch.Unclear && a.doc.kind == NextBoardingPass && passport != nil && a.doc.field.CouldBeFrom(passport.name, spellingsOf(holder)...) {
		return namematch.Same
	}
	return match
}

// sameSigned reports whether two proofs, or a proof and a passkey, are one person's.
func (t *Traveller) sameSigned(a, b *credential.Credential) bool {
	switch {
	case samePasskey(a, b), unlocks(a, b), unlocks(b, a):
		return true
	case a.Kind == credential.KindIdentity && b.Passkey != "", b.Kind == credential.KindIdentity && a.Passkey != "":
		return false
	}
	return samePerson(t.holder(a), t.holder(b))
}

func (t *Traveller) latest() *credential.Credential {
	if len(t.proofs) == 0 {
		return nil
	}
	return t.proofs[len(t.proofs)-1]
}
