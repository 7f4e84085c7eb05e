package bundle

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

const standalonePurpose = "sealgate standalone bundle\x00"

// Standalone is all that a receiver with no configuration, such as a phone, judges by. It keeps its
// origin's sources apart, so each goes stale there when it would at the origin.
type Standalone struct {
	Format int `cbor:"1,keyasint"`
	// Made orders the bundles of one origin.
	Made    time.Time          `cbor:"2,keyasint"`
	Sources []StandaloneSource `cbor:"3,keyasint"`
	// Policy is from package policydata.
	Policy []byte `cbor:"4,keyasint"`
	// Relays may be asked for the other half of a split code.
	Relays []string `cbor:"5,keyasint,omitempty"`

	parts  map[model.Hash][]byte
	signed []byte
}

// StandaloneSource is a model.Source without its index.
type StandaloneSource struct {
	Name    string        `cbor:"1,keyasint"`
	For     model.Formats `cbor:"2,keyasint,omitempty"`
	Refs    []model.Ref   `cbor:"3,keyasint,omitempty"`
	Synced  time.Time     `cbor:"4,keyasint,omitzero"`
	WarnAge time.Duration `cbor:"5,keyasint"`
	MaxAge  time.Duration `cbor:"6,keyasint"`
	Revokes bool          `cbor:"7,keyasint,omitempty"`
	Lost    bool          `cbor:"8,keyasint,omitempty"`
}

// standaloneFile is a Standalone as it is sent and kept. The parts are not signed, but their hashes are.
type standaloneFile struct {
	Signed []byte   `cbor:"1,keyasint"`
	Parts  [][]byte `cbor:"2,keyasint,omitempty"`
}

// NewStandalone describes sources at a time. Those that do not age at the origin, such as its files, are
// current then, and last for maxAge.
func NewStandalone(sources []model.Source, parts map[model.Hash][]byte, now time.Time, maxAge time.Duration) *Standalone {
	b := &Standalone{Format: format, Made: now, parts: parts}
	for _, s := range sources {
		sent := StandaloneSource{s.Name, s.For, slices.Clone(s.Refs), s.Synced, s.WarnAge, s.MaxAge, s.Revokes, s.Lost}
		if s.MaxAge == 0 {
			sent.Synced, sent.WarnAge, sent.MaxAge = now, maxAge/2, maxAge
		}
		for i := range sent.Refs {
			ref := &sent.Refs[i]
			if ref.Memo = (model.Memo{}); s.MaxAge == 0 {
				ref.Confirmed = time.Time{}
			} else if !s.AgeFrom.IsZero() {
				ref.Confirmed = now.Add(-s.Age(ref, now))
			}
		}
		b.Sources = append(b.Sources, sent)
	}
	return b
}

func (b *Standalone) refs() (all []model.Ref) {
	for _, s := range b.Sources {
		all = append(all, s.Refs...)
	}
	return all
}

// Digest identifies the parts. A receiver that names it is not sent them again.
func (b *Standalone) Digest() string { return model.DigestOf(b.refs()).String() }

// Sign must be called after the last change, and before File.
func (b *Standalone) Sign(key ed25519.PrivateKey) {
	body := model.Marshal(b)
	b.signed = append(ed25519.Sign(key, append([]byte(standalonePurpose), body...)), body...)
}

// File returns the bundle's bytes, for a receiver that holds the parts with this Digest, or "".
func (b *Standalone) File(held string) []byte {
	file := standaloneFile{Signed: b.signed}
	if held != b.Digest() {
		for _, part := range b.parts {
			file.Parts = append(file.Parts, part)
		}
		slices.SortFunc(file.Parts, bytes.Compare)
	}
	return model.Marshal(file)
}

// errOlder means that a bundle was made before the one that is held.
var errOlder = errors.New("it is older than the trust that is held")

// OpenStandalone checks a file's signature and parts. held, which may be nil, supplies the parts that were
// left out, and is never replaced by an older bundle. The exception is one that the receiver's clock and the
// new bundle both show to be dated in the future, which would otherwise block every update.
func OpenStandalone(data []byte, key ed25519.PublicKey, held *Standalone, now time.Time) (*Standalone, error) {
	var file standaloneFile
	if model.Unmarshal(data, &file) != nil || len(file.Signed) <= ed25519.SignatureSize {
		return nil, errors.New("it is not a signed bundle of trust")
	}
	signature, body := file.Signed[:ed25519.SignatureSize], file.Signed[ed25519.SignatureSize:]
	if len(key) != ed25519.PublicKeySize || !ed25519.Verify(key, append([]byte(standalonePurpose), body...), signature) {
		return nil, ErrUnknownSigner
	}
	b := &Standalone{signed: file.Signed, parts: map[model.Hash][]byte{}}
	if model.Unmarshal(body, b) != nil || b.Format != format {
		return nil, errors.New("it is of an unknown format; update the app")
	}
	if held != nil && b.Made.Before(held.Made) {
		if misdated := held.Made.Sub(now) > model.ClockTolerance && b.Made.Sub(now).Abs() <= model.ClockTolerance; !misdated {
			return nil, errOlder
		}
	}
	sent := map[model.Hash][]byte{}
	for _, part := range file.Parts {
		sent[sha256.Sum256(part)] = part
	}
	for _, ref := range b.refs() {
		part := sent[ref.Hash]
		if part == nil && held != nil {
			part = held.parts[ref.Hash]
		}
		if part == nil {
			return nil, fmt.Errorf("its part %q is missing, or is not the one that was signed", ref.Name)
		}
		b.parts[ref.Hash] = part
	}
	return b, nil
}

// Snapshot indexes the trust. It takes a clock well before Made for wrong, so that setting one back does
// not make stale trust current.
func (b *Standalone) Snapshot() (*snapshot.Snapshot, error) {
	sources := make([]model.Source, len(b.Sources))
	for i, s := range b.Sources {
		sources[i] = s.source()
		index, err := model.Compile(s.Refs, func(hash model.Hash) ([]byte, error) { return b.parts[hash], nil })
		if err != nil {
			return nil, err
		}
		sources[i].Index, sources[i].Refs = index, slices.Clone(s.Refs)
		for j := range s.Refs {
			if ref := &sources[i].Refs[j]; ref.Signed.Before(b.Made) {
				ref.Signed = b.Made
			}
		}
	}
	return snapshot.New(sources...), nil
}

func (s *StandaloneSource) source() model.Source {
	return model.Source{Name: s.Name, For: s.For, Refs: s.Refs, Synced: s.Synced, WarnAge: s.WarnAge, MaxAge: s.MaxAge, Revokes: s.Revokes, Lost: s.Lost}
}

// Age returns the age of the source's oldest part, among those whose age can refuse a code.
func (s *StandaloneSource) Age(at time.Time) (age time.Duration) {
	source := s.source()
	for i := range s.Refs {
		if ref := &s.Refs[i]; !ref.Advisory && ref.PendingCRL == "" {
			age = max(age, source.Age(ref, at))
		}
	}
	return age
}
