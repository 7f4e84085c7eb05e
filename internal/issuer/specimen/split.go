package specimen

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/jws"
)

// Frames returns a JWT as an animated series of n parts.
func Frames(jwt string, n int) []string {
	frames := make([]string, n)
	for i := range frames {
		frames[i] = fmt.Sprintf("multi|w3cvc|%02d|%02d|%s", n, i, jwt[i*len(jwt)/n:(i+1)*len(jwt)/n])
	}
	return frames
}

// Halves are a JWT split for a relay.
type Halves struct {
	// Object goes to the relay.
	Object []byte
	// Lines are the signature and the personal values.
	Lines []string
}

// Code returns the barcode's text, given where the object can be read.
func (h Halves) Code(address string) string { return address + "\n" + strings.Join(h.Lines, "\n") }

// shared lists the members whose values are the same for many holders. Any other
// may be personal, results and comments included, and stays off the relay.
var shared = []string{
	"/iss", "/vc/@context", "/vc/type", "/vc/credentialSchema", "/vc/credentialSubject/issuedAt", "/vc/credentialSubject/levelOfAssurance",
	"/vc/credentialSubject/covidTestResult/lab",
}

// Split takes the personal values out of a JWT, and leaves each other byte as it is.
func Split(jwt string) (Halves, error) {
	token, err := jws.Parse([]byte(jwt))
	if err != nil {
		return Halves{}, err
	}
	parts := strings.Split(jwt, ".")
	h := Halves{Lines: []string{parts[2]}}
	var template []byte
	copied := 0
	err = eachValue(token.Payload, func(path string, start, end int) {
		piece := string(token.Payload[start:end])
		isShared := slices.ContainsFunc(shared, func(member string) bool { return strings.HasPrefix(path+"/", member+"/") })
		if piece == "" || isShared && !strings.Contains(piece, "[[") {
			return
		}
		if piece != strings.TrimSpace(piece) { // quotes keep a scanner from trimming it
			start, end, piece = start-1, end+1, `"`+piece+`"`
		}
		if !slices.Contains(h.Lines[1:], piece) {
			h.Lines = append(h.Lines, piece)
		}
		template = fmt.Appendf(template, "%s[[%d]]", token.Payload[copied:start], slices.Index(h.Lines[1:], piece)+1)
		copied = end
	})
	if err != nil {
		return Halves{}, err
	}
	template = append(template, token.Payload[copied:]...)
	h.Object, err = json.Marshal(map[string]string{"header": parts[0], "payload": base64URL(template)}, json.Deterministic(true))
	return h, err
}

// eachValue gives the place of each number in a JSON text, and of each string
// within its quotes.
func eachValue(text []byte, visit func(path string, start, end int)) error {
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	for {
		kind := decoder.PeekKind()
		if kind != '"' && kind != '0' {
			if _, err := decoder.ReadToken(); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			continue
		}
		value, err := decoder.ReadValue()
		if err != nil {
			return err
		}
		end := int(decoder.InputOffset())
		switch within, read := decoder.StackIndex(decoder.StackDepth()); {
		case within == '{' && read%2 == 1: // a member's name
		case kind == '"':
			visit(string(decoder.StackPointer()), end-len(value)+1, end-1)
		default:
			visit(string(decoder.StackPointer()), end-len(value), end)
		}
	}
}
