package audit

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

const receiptType = "sealgate-receipt-1"

// Receipt states what a verifier was shown in a period.
type Receipt struct {
	Type     string    `json:"type"`
	Verifier string    `json:"verifier"`
	SignedAt time.Time `json:"signed_at"`
	Since    time.Time `json:"since,omitzero"`
	Until    time.Time `json:"until"`
	// Gates is empty if the receipt is for every gate in the trail.
	Gates   []string `json:"gates,omitempty"`
	Summary Summary  `json:"summary"`
	Chains  []Span   `json:"chains"`
	// Digest is the SHA-256 of the hashes of the period's records, in order.
	Digest string `json:"digest"`
}

// signedReceipt has an Ed25519 signature over the RFC 8785 form of Receipt.
type signedReceipt struct {
	Receipt   jsontext.Value `json:"receipt"`
	Key       string         `json:"key"`
	Signature string         `json:"signature"`
}

// KeyText returns a public key in hexadecimal, as a receipt has it.
func KeyText(key ed25519.PublicKey) string { return hex.EncodeToString(key) }

// summarize sets Summary, Chains and Digest from the period's records for which counts is true.
func (r *Receipt) summarize(ctx context.Context, file *boltfile.File, counts func(*Entry) bool) (Report, error) {
	filter, seen, digest := Filter{Since: r.Since, Until: r.Until, Gates: r.Gates}, spans{}, sha256.New()
	r.Summary = Summary{}
	report, err := Verify(ctx, file, func(e *Entry) {
		if filter.matches(&e.Record) && counts(e) {
			r.Summary.Add(&e.Record)
			seen.add(e.Chain, e)
			digest.Write([]byte(e.Hash))
		}
	})
	r.Chains, r.Digest = seen.list(), hex.EncodeToString(digest.Sum(nil))
	return report, err
}

// Sign returns the receipt for a period as JSON. A period that has not ended is cut off at now. It
// fails if the trail is broken.
func Sign(ctx context.Context, file *boltfile.File, key ed25519.PrivateKey, verifier string, period Filter, now time.Time) ([]byte, error) {
	r := Receipt{Type: receiptType, Verifier: verifier, SignedAt: storableTime(now), Since: period.Since.UTC(), Until: period.Until.UTC(), Gates: period.Gates}
	if r.Until.IsZero() || r.Until.After(now) {
		r.Until = r.SignedAt
	}
	if !r.Since.Before(r.Until) {
		return nil, errors.New("the period has not begun; give an earlier --since")
	}
	report, err := r.summarize(ctx, file, func(*Entry) bool { return true })
	if err != nil {
		return nil, err
	}
	if !report.Intact {
		return nil, fmt.Errorf(`no receipt is signed for a broken trail: %s; see "sealgate audit verify"`, report.Faults[0])
	}
	body, err := canonical(r)
	if err != nil {
		return nil, err
	}
	return json.Marshal(signedReceipt{
		Receipt: body, Key: KeyText(key.Public().(ed25519.PublicKey)),
		Signature: base64.StdEncoding.EncodeToString(ed25519.Sign(key, body)),
	}, jsontext.WithIndent("  "))
}

// ErrForged means that a receipt is not what the key's owner signed.
var ErrForged = errors.New("the receipt is not genuine")

// OpenReceipt checks that a receipt was signed with a key.
func OpenReceipt(document []byte, key ed25519.PublicKey) (*Receipt, error) {
	var signed signedReceipt
	var r Receipt
	if json.Unmarshal(document, &signed) != nil || json.Unmarshal(signed.Receipt, &r) != nil || r.Type != receiptType {
		return nil, errors.New(`it is no receipt; name a file from "sealgate audit receipt"`)
	}
	if signed.Key != KeyText(key) {
		return nil, fmt.Errorf("%w: it names another key than this verifier's", ErrForged)
	}
	signature, err := base64.StdEncoding.DecodeString(signed.Signature)
	if err != nil || signed.Receipt.Canonicalize() != nil || !ed25519.Verify(key, signed.Receipt, signature) {
		return nil, fmt.Errorf("%w: it was changed after it was signed", ErrForged)
	}
	return &r, nil
}

// Agreement is the result of comparing a trail with a receipt.
type Agreement string

// The results of Compare.
const (
	Matches Agreement = "matches"
	// Trimmed means that retention has since removed records of the period.
	Trimmed Agreement = "trimmed"
	Differs Agreement = "differs"
)

// Compare reports whether the trail still holds the records that the receipt covers. Records that
// arrived later, as from a gate that was offline, are ignored.
func (r *Receipt) Compare(ctx context.Context, file *boltfile.File) (Agreement, error) {
	spanIn := func(list []Span, chain string) Span {
		if i := slices.IndexFunc(list, func(s Span) bool { return s.Chain == chain }); i >= 0 {
			return list[i]
		}
		return Span{}
	}
	now := *r
	report, err := now.summarize(ctx, file, func(e *Entry) bool { return e.Seq <= spanIn(r.Chains, e.Chain).Last })
	switch {
	case err != nil || !report.Intact:
		return Differs, err
	case now.Digest == r.Digest:
		return Matches, nil
	}
	var kept metadata
	if err := walk(ctx, file, func(time.Time) bool { return false }, func(meta metadata) { kept = meta }, nil); err != nil {
		return Differs, err
	}
	agreement := Differs
	for _, signed := range r.Chains {
		base := kept.chains[chainKey(kept.Own, &Record{Chain: signed.Chain, Gate: signed.Gate})].Base.Seq
		if base < signed.Last && spanIn(now.Chains, signed.Chain).LastHash != signed.LastHash {
			return Differs, nil
		}
		if base >= signed.First {
			agreement = Trimmed
		}
	}
	return agreement, nil
}
