package engine

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Card is a code as the wallet sees it at a time.
type Card struct {
	// Code is whole: a series or a split code is joined.
	Code    []byte            `json:"code"`
	Reason  credential.Reason `json:"reason"`
	Message string            `json:"message,omitzero"`
	// Keep is set if it may be saved: it is valid, or will be.
	Keep bool `json:"keep"`
	// Summary is nil unless the signature is valid, or the code is a boarding pass, which has none.
	Summary *Summary `json:"summary,omitzero"`
}

// Missing says that a series needs more parts.
type Missing struct {
	pipeline.Progress
	Message string `json:"message"`
}

func (e *Engine) receive(ctx context.Context, r Request, data []byte) (a Answer, err error) {
	codes, err := e.codes(r, data)
	var strays []Card
	for _, code := range codes {
		var card Card
		var missing *Missing
		if formats.ByPart(code) != nil {
			card, missing = e.addPart(ctx, code, r.At)
			a.Missing = missing
		} else {
			card, _ = e.describe(ctx, code, r.At)
		}
		switch {
		case missing != nil, slices.ContainsFunc(a.Cards, func(c Card) bool { return bytes.Equal(c.Code, card.Code) }):
		case card.Reason == credential.ReasonUnsupported:
			strays = []Card{card}
		default:
			a.Cards = append(a.Cards, card)
		}
	}
	if a.Cards == nil && a.Missing == nil { // beside a credential, a web address or the like is not worth a word
		a.Cards = strays
	}
	return a, err
}

// addPart starts afresh with a part that does not fit those before it.
func (e *Engine) addPart(ctx context.Context, part []byte, at time.Time) (Card, *Missing) {
	if !slices.ContainsFunc(e.parts, func(held []byte) bool { return bytes.Equal(held, part) }) {
		e.parts = append(e.parts, part)
	}
	card, missing := e.describe(ctx, bytes.Join(e.parts, []byte("\n")), at)
	if missing != nil {
		return card, missing
	}
	mixed := card.Code == nil && len(e.parts) > 1
	if e.parts = nil; mixed {
		return e.addPart(ctx, part, at)
	}
	return card, nil
}

func (e *Engine) describe(ctx context.Context, text []byte, at time.Time) (Card, *Missing) {
	found, err := pipeline.Authenticate(ctx, text, e.trust.basis, at)
	card := Card{Code: found.Code, Reason: credential.ReasonOK}
	if fault, failed := errors.AsType[*credential.Fault](err); failed {
		card.Reason, card.Message = fault.Reason, fault.Message
	}
	if found.Progress != nil {
		return card, &Missing{*found.Progress, card.Message}
	}
	if c := found.Credential; c != nil {
		card.Summary = summarize(c, e.trust.basis.Policy.Zone())
		card.Summary.ID = hex.EncodeToString(c.Digest[:])
		card.Keep = err == nil || card.Reason == credential.ReasonNotYetValid
	} else if pass, err := bcbp.Parse(text); err == nil && card.Reason == credential.ReasonUnsupported {
		digest := sha256.Sum256(found.Code)
		card = Card{Code: bytes.Clone(text), Reason: credential.ReasonOK, Keep: true, Summary: summarizePass(pass)} // its last field may end in spaces
		card.Summary.ID = hex.EncodeToString(digest[:])
	}
	return card, nil
}
