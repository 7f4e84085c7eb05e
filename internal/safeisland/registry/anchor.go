package registry

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

// ErrUnproved means that the ledger does not bear out a proof.
var ErrUnproved = errors.New("the receipt is not proved")

// Proof is a gate's signed receipt with one more member, so "sealgate audit check-receipt" reads it too.
type Proof struct {
	Receipt   jsontext.Value `json:"receipt"`
	Key       string         `json:"key"`
	Signature string         `json:"signature"`
	Anchor    anchorPlace    `json:"anchor,omitzero"`
}

// anchorPlace says where a receipt is anchored, and with which salt.
type anchorPlace struct {
	ChainID  uint64         `json:"chain_id"`
	Registry ledger.Address `json:"registry"`
	DID      string         `json:"did"`
	Salt     ledger.Hash    `json:"salt"`
}

// Anchored is what the ledger shows of a receipt.
type Anchored struct {
	DID     string         `json:"did"`
	Active  bool           `json:"active"` // whether the verifier is so now
	Key     string         `json:"key"`    // the gate's
	Period  uint64         `json:"period"`
	Hash    ledger.Hash    `json:"hash"`
	At      time.Time      `json:"anchored_at"`
	Receipt *audit.Receipt `json:"receipt"`
}

// ReadProof reads a proof, or a receipt that is to become one.
func ReadProof(path string) (*Proof, error) {
	text, err := textfile.ReadSmall(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, textfile.Cause(err))
	}
	p := new(Proof)
	if json.Unmarshal(text, p) != nil || p.Receipt == nil {
		return nil, fmt.Errorf(`%s is neither a receipt from "sealgate audit receipt" nor a proof from "safeisland registry anchor"`, path)
	}
	return p, nil
}

// signed returns the signed receipt in the form of RFC 8785, which survives reformatting of the file.
func (p *Proof) signed() jsontext.Value {
	text, _ := json.Marshal(Proof{Receipt: p.Receipt, Key: p.Key, Signature: p.Signature}) // ReadProof has parsed it
	canonical := jsontext.Value(text)
	_ = canonical.Canonicalize() // likewise
	return canonical
}

func (p *Proof) hash() ledger.Hash { return ledger.Keccak(p.Anchor.Salt[:], p.signed()) }

// slot is where the contract keeps the anchor of one gate and period.
type slot struct {
	verifier *entry
	gate     ledger.Hash
	period   uint64
	receipt  *audit.Receipt
	held     ledger.Hash // zero if there is none yet
	heldAt   ledger.Quantity
}

func (r *Registry) slotOf(ctx context.Context, did string, p *Proof) (s slot, err error) {
	key, err := hex.DecodeString(p.Key)
	if err != nil || len(key) != ed25519.PublicKeySize {
		return s, fmt.Errorf("%w: it names no key", audit.ErrForged)
	}
	if s.receipt, err = audit.OpenReceipt(p.signed(), key); err != nil {
		return s, err
	}
	since, until := s.receipt.Since, s.receipt.Until
	if since.Unix() < 0 || !since.Truncate(r.Period).Equal(since) || !since.Add(r.Period).Equal(until) {
		end := time.Now().Truncate(r.Period).UTC()
		return s, fmt.Errorf(`the receipt must cover exactly one period that has ended; for the latest, run "sealgate audit receipt --since %s --until %s"`,
			end.Add(-r.Period).Format(time.RFC3339), end.Format(time.RFC3339))
	}
	s.gate, s.period = ledger.Keccak(key), uint64(since.Unix()/int64(r.Period/time.Second))
	if s.verifier, err = r.find(ctx, did); err != nil {
		return s, err
	}
	call := ledger.EncodeCall("anchors(bytes32,bytes32,uint64)", s.verifier.NameHash, s.gate, s.period)
	err = s.verifier.view.Call(ctx, r.Address, call, &s.held, (*uint64)(&s.heldAt))
	return s, err
}

// Anchor writes the salted hash of a receipt to the ledger. It saves the proof first, since an anchor
// without its salt proves nothing and cannot be written again. After any failure it can be repeated.
func (r *Registry) Anchor(ctx context.Context, verifier *Account, did string, receipt *Proof, proofPath string) (*Anchored, error) {
	s, err := r.slotOf(ctx, did, receipt)
	if err != nil {
		return nil, err
	}
	p := *receipt
	p.Anchor = anchorPlace{ChainID: r.Chain.ID, Registry: r.Address, DID: did}
	_, _ = rand.Read(p.Anchor.Salt[:]) // it never fails
	saved, err := ReadProof(proofPath)
	switch {
	case err == nil:
		if p.Anchor.Salt = saved.Anchor.Salt; p.Anchor != saved.Anchor || p.hash() != saved.hash() {
			return nil, fmt.Errorf("%s holds another proof, and is never overwritten; name another file", proofPath)
		}
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	if s.held == p.hash() {
		return r.Check(ctx, &p)
	}
	if s.held != (ledger.Hash{}) {
		return nil, errors.New("this gate's period is already anchored, and an anchor cannot be replaced; keep the proof that was saved then")
	}
	call := ledger.EncodeCall("anchor(bytes32,bytes32,uint64,bytes32)", s.verifier.NameHash, s.gate, s.period, p.hash())
	if _, err := prepare(ctx, r.Chain.Nodes[0], verifier.Address(), r.Address[:], call); err != nil { // so that a refusal leaves no proof
		return nil, err
	}
	if saved == nil {
		text, err := json.Marshal(p, jsontext.WithIndent("  "))
		if err == nil {
			err = createSecret(proofPath, append(sanitize.JSON(text), '\n'))
		}
		if err != nil {
			return nil, err
		}
	}
	if _, err := send(ctx, r.Chain, verifier, r.Address[:], call); err != nil {
		return nil, fmt.Errorf("%w; keep %s, and repeat this command", err, proofPath)
	}
	return r.Check(ctx, &p)
}

// Check proves that a verifier anchored a receipt. Its error is ErrUnproved if the proof is false, and
// any other if that could not be decided.
func (r *Registry) Check(ctx context.Context, p *Proof) (*Anchored, error) {
	if p.Anchor == (anchorPlace{}) {
		return nil, errors.New(`this is a receipt with no salt; name the proof that "safeisland registry anchor" saved`)
	}
	if p.Anchor.ChainID != r.Chain.ID || p.Anchor.Registry != r.Address {
		return nil, fmt.Errorf("%w: its proof is for another registry, %s on chain %d", ErrUnproved, p.Anchor.Registry, p.Anchor.ChainID)
	}
	s, err := r.slotOf(ctx, p.Anchor.DID, p)
	switch {
	case errors.Is(err, audit.ErrForged), errors.Is(err, errUnregistered):
		return nil, fmt.Errorf("%w: %w", ErrUnproved, err)
	case err != nil:
		return nil, err
	case s.held == ledger.Hash{}:
		return nil, fmt.Errorf("%w: the ledger has no anchor for this gate and period", ErrUnproved)
	case s.held != p.hash():
		return nil, fmt.Errorf("%w: the anchor for this gate and period is of another receipt or salt", ErrUnproved)
	}
	return &Anchored{
		DID: p.Anchor.DID, Active: s.verifier.Active, Key: p.Key, Period: s.period, Hash: s.held,
		At: ledger.Block{Timestamp: s.heldAt}.Time(), Receipt: s.receipt,
	}, nil
}
