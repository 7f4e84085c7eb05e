// Package engine is all that the wallet and the verifier do with codes, behind one call. It is the content
// of the WebAssembly module, and has nothing of the browser in it, so it also runs natively.
package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/scanner/walletfile"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner/vision"
)

// Request is one call, beside its bytes.
type Request struct {
	// Do names the step:
	//   - "trust" takes a bundle, and returns it whole, to be kept;
	//   - "status" describes the trust;
	//   - "check" and "receive" take a frame or a file, for the verifier and the wallet;
	//   - "reset" forgets the codes that those have seen;
	//   - "describe" verifies a whole code, and "draw" makes its barcodes.
	Do string `json:"do"`
	// At is the phone's time.
	At time.Time `json:"at"`
	// Width is set if the bytes are a camera's frame, with a byte a pixel.
	Width int `json:"width,omitzero"`
	// Key must have signed the bundle.
	Key []byte `json:"key,omitzero"`
	// Relay is, for "trust", the server's own, and for "draw", the holder's choice or "".
	Relay string `json:"relay,omitzero"`
	// Used is, for "check", what an earlier Answer gave.
	Used Used `json:"used,omitzero"`
}

// Answer has the members that belong to its request, or else an Error.
type Answer struct {
	Error   string            `json:"error,omitzero"`
	Status  *Status           `json:"status,omitzero"`
	Verdict *pipeline.Verdict `json:"verdict,omitzero"`
	// Used is set after a green under a policy with reuse_after, and is to be kept.
	Used    Used     `json:"used,omitzero"`
	Cards   []Card   `json:"cards,omitzero"`
	Missing *Missing `json:"missing,omitzero"`
	Drawing *Drawing `json:"drawing,omitzero"`
}

// Engine holds the trust, and the codes of the traveller at hand. The zero value has no trust. It is not
// safe for concurrent use.
type Engine struct {
	trust  *heldTrust
	reader vision.Reader
	lane   *phoneLane
	// parts are those of the series that the wallet is receiving.
	parts [][]byte
}

// Call takes a Request and returns an Answer, both as JSON. It keeps no reference to data.
func (e *Engine) Call(ctx context.Context, request, data []byte) (answer, output []byte) {
	a, output, err := e.call(ctx, request, data)
	if err == nil {
		answer, err = marshal(a)
	}
	if err != nil {
		answer, _ = marshal(Answer{Error: err.Error()}) // a string can always be written
	}
	return answer, output
}

func (e *Engine) call(ctx context.Context, request, data []byte) (a Answer, output []byte, err error) {
	defer func() {
		if recover() != nil { // its text could quote a code
			err = errors.New("the app failed to read this; try again")
		}
	}()
	var r Request
	if err := json.Unmarshal(request, &r); err != nil {
		return a, nil, fmt.Errorf("the request makes no sense: %w", err)
	}
	switch {
	case r.Do == "trust":
		output, err = e.takeTrust(r, data)
	case r.Do == "reset":
		e.reset()
	case r.Do == "draw":
		a.Drawing, err = draw(ctx, data, r.Relay)
	case e.trust == nil:
		err = errors.New("this phone has no list of trusted issuers yet; connect to the internet")
	case r.Do == "status":
		a.Status = e.trust.status(r.At)
	case r.Do == "describe":
		card, _ := e.describe(ctx, data, r.At)
		a.Cards = []Card{card}
	case r.Do == "check":
		a, err = e.check(r, data)
	case r.Do == "receive":
		a, err = e.receive(ctx, r, data)
	default:
		err = fmt.Errorf("there is no step %q", r.Do)
	}
	return a, output, err
}

func (e *Engine) reset() {
	if e.lane != nil {
		e.lane.close()
	}
	e.lane, e.parts = nil, nil
}

// codes returns the codes in a frame, which may have none, or in a file.
func (e *Engine) codes(r Request, data []byte) (codes [][]byte, err error) {
	if r.Width <= 0 {
		return e.codesOfFile(data)
	}
	e.reader.Video = true
	for _, code := range e.reader.Read(&image.Gray{Pix: data, Stride: r.Width, Rect: image.Rect(0, 0, r.Width, len(data)/r.Width)}) {
		codes = append(codes, code.Data)
	}
	return codes, nil
}

func (e *Engine) codesOfFile(data []byte) ([][]byte, error) {
	data = bytes.Clone(data) // a code may be a slice of it, and be held
	switch {
	case walletfile.Is(data):
		return walletfile.Codes(data)
	case imagefile.Is(data):
		return imagefile.Codes(data)
	}
	return textinput.Codes(data, e.trust.basis.Trust), nil
}

func marshal(a Answer) ([]byte, error) { return json.Marshal(a, jsontext.AllowInvalidUTF8(true)) }
