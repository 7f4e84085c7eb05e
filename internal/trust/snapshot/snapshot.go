package snapshot

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// Refusal is the error for a signer or credential that a Snapshot rejects.
type Refusal struct {
	Reason  string // the reason of the verdict
	Message string // a sentence for a person, with nothing about the holder
}

func (r *Refusal) Error() string { return r.Message }

const (
	reasonMalformed     = "malformed"
	reasonUnknown       = "unknown_signer"
	reasonNotAllowed    = "signer_not_allowed"
	reasonExpired       = "signer_expired"
	reasonNotYetValid   = "not_yet_valid"
	reasonSignerRevoked = "signer_revoked"
	reasonRevoked       = "revoked"
	reasonStale         = "trust_stale"
	reasonClock         = "clock_wrong"
)

func refuse(reason, format string, args ...any) error {
	return &Refusal{reason, fmt.Sprintf(format, args...)}
}

// Snapshot is the trust of a gate at one moment. The zero value trusts nobody.
type Snapshot struct {
	sources []*source
	version string

	minTime       time.Time               // the newest signing time of a verified list
	minTimeSource string                  // "" if minTime is a source's Earliest
	types         map[model.Hash][]string // what each restricted CRED key may sign
	pendingCRLs   map[string][]origin     // CRLs that were never fetched, by territory
	blocks        blocks
	chains        chainCache
	crlNames      map[string][]string // see cscaNames
	crlNamesOnce  sync.Once
}

type source struct {
	model.Source
	signers []atomic.Pointer[Signer] // for each entry, parsed on first use
	// cached is a ring buffer of the filled slots of signers; next is its write position.
	cached [maxSigners]atomic.Pointer[atomic.Pointer[Signer]]
	next   atomic.Uint32
}

// origin identifies the source and part that something came from.
type origin struct {
	source *source
	ref    *model.Ref
}

func (s *source) origin(part int) origin { return origin{s, &s.Refs[part]} }

// New returns the snapshot of some sources, which must not change afterwards.
func New(sources ...model.Source) *Snapshot {
	s := &Snapshot{types: map[model.Hash][]string{}, pendingCRLs: map[string][]origin{}}
	version := sha256.New()
	for _, each := range sources {
		src := &source{Source: each, signers: make([]atomic.Pointer[Signer], len(each.Index.Entries))}
		s.sources = append(s.sources, src)
		if each.Earliest.After(s.minTime) {
			s.minTime, s.minTimeSource = each.Earliest, ""
		}
		restricted := false
		for i := range src.Refs {
			ref := &src.Refs[i]
			if ref.PendingCRL != "" { // it has no content
				s.pendingCRLs[ref.PendingCRL] = append(s.pendingCRLs[ref.PendingCRL], origin{src, ref})
				continue
			}
			if strings.HasSuffix(ref.Name, model.NoKeyPart) { // its origin's version does not count it
				continue
			}
			version.Write(append(ref.Hash[:len(ref.Hash):len(ref.Hash)], byte(ref.For)))
			if ref.For > math.MaxUint8 { // a narrower limit keeps the version that released gates give it
				fmt.Fprint(version, ref.For)
			}
			if len(ref.Types) > 0 {
				restricted = true
				fmt.Fprintf(version, "%q", ref.Types)
			}
			if ref.Signed.After(s.minTime) {
				s.minTime, s.minTimeSource = ref.Signed, src.Name
			}
		}
		if restricted {
			s.restrictTypes(src)
		}
	}
	s.version = hex.EncodeToString(version.Sum(nil)[:6])
	s.blocks = resolveBlocks(s.sources)
	return s
}

// restrictTypes limits CRED keys by fingerprint. A CRED's key id is not signed, so a
// limit by id could be bypassed through another name for the same key.
func (s *Snapshot) restrictTypes(src *source) {
	for i := range src.Index.Entries {
		e := &src.Index.Entries[i]
		if types := src.Refs[e.Part].Types; e.Role == model.CRED && len(types) > 0 {
			all := slices.Concat(s.types[e.Fingerprint], types)
			s.types[e.Fingerprint] = slices.Compact(slices.Sorted(slices.Values(all)))
		}
	}
}

// Version returns a short hash of the content. A sync that brings nothing new
// leaves it as it was.
func (s *Snapshot) Version() string { return s.version }

// Rules returns the JSON of the EU gateway's rules, each verified, and of its
// value sets.
func (s *Snapshot) Rules() (rules, valueSets [][]byte) {
	for _, src := range s.sources {
		rules = append(rules, src.Index.Rules...)
		valueSets = append(valueSets, src.Index.ValueSets...)
	}
	return rules, valueSets
}

// CheckClock refuses a time well before a verified list was signed.
func (s *Snapshot) CheckClock(at time.Time) error {
	if s.minTime.IsZero() || s.minTime.Sub(at) <= model.ClockTolerance {
		return nil
	}
	if s.minTimeSource == "" {
		return refuse(reasonClock, "The gate's clock is wrong: it says %s, which is before sealgate was made", minute(at))
	}
	return refuse(reasonClock, "The gate's clock is wrong: it says %s, but trust source %q holds a list signed on %s",
		minute(at), s.minTimeSource, minute(s.minTime))
}

// Unknown returns the Refusal for a credential of a format whose signer was
// not found. The message says if the cause may be the gate's own state.
func (s *Snapshot) Unknown(format string) error {
	f := model.FormatsOf(format)
	if err := s.checkComplete(f); err != nil {
		return err
	}
	empty := true
	for _, src := range s.sources {
		if src.Synced.IsZero() && src.For.Allows(f) {
			return refuse(reasonUnknown, "The signer is not known, and trust source %q has never synced", src.Name)
		}
		empty = empty && len(src.Index.Entries) == 0
	}
	if empty {
		return refuse(reasonUnknown, "The signer is not known: no key is trusted yet")
	}
	return refuse(reasonUnknown, "The signer is not on any trusted list")
}

// checkComplete refuses while revocations for the format may be missing.
func (s *Snapshot) checkComplete(f model.Formats) error {
	for _, src := range s.sources {
		if src.Lost && src.For.Allows(f) {
			return refuse(reasonStale, "The trust store was damaged and is being rebuilt; source %q is not back yet", src.Name)
		}
	}
	return nil
}

// age warns or refuses if a part has not been confirmed for too long.
func (o origin) age(at time.Time) (warning string, err error) {
	if o.source.MaxAge == 0 {
		return "", nil
	}
	age := o.source.Age(o.ref, at)
	switch {
	case age > o.source.MaxAge && !o.ref.Advisory:
		return "", refuse(reasonStale, "Trust source %q has not synced for %s, and the limit is %s",
			o.source.Name, humanize.RoundedDuration(age), humanize.RoundedDuration(o.source.MaxAge))
	case age > o.source.WarnAge:
		return fmt.Sprintf("Trust source %q has not synced for %s", o.source.Name, humanize.RoundedDuration(age)), nil
	}
	return "", nil
}

func minute(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }
