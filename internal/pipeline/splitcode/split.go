// Package splitcode joins a SafeIsland code that comes in two halves: one in the
// barcode, and one stored at a relay.
package splitcode

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/codec/jws"
	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const readPath = "/api/read/"

// Split is the half of a credential that a barcode holds: the address of the other
// half, the signature, and the personal values.
type Split struct {
	address, signature string
	pieces             []string
}

// IsSplit reports whether text is meant as a split code: a web address that is
// a relay's, or that has a signature on the line below.
func IsSplit(text []byte) bool {
	if len(text) < len("http://") || !bytes.EqualFold(text[:4], []byte("http")) {
		return false
	}
	s := splitLines(text)
	return strings.Contains(s.address, "://") && (strings.Contains(s.address, readPath) || s.hasSignature())
}

// Parse reads a split code. Pieces keep every byte, spaces at their ends too.
func Parse(text []byte) (*Split, error) {
	s := splitLines(text)
	if !s.hasSignature() {
		return nil, credential.Malformed("split code", errors.New("the second line is not a signature; the scanner must send all lines of the code"))
	}
	return s, nil
}

func splitLines(text []byte) *Split {
	if !utf8.Valid(text) { // ISO 8859-1 is a barcode's default; a wrong guess fails the signature check
		text, _ = charmap.ISO8859_1.NewDecoder().Bytes(text)
	}
	rest := strings.ReplaceAll(strings.ReplaceAll(string(text), "\r\n", "\n"), "\r", "\n")
	next := func() (line string) {
		line, rest, _ = strings.Cut(strings.TrimLeft(rest, "\ufeff\n\t "), "\n")
		return strings.TrimSpace(line)
	}
	address := next()
	signature := next()
	return &Split{address: address, signature: signature, pieces: strings.Split(rest, "\n")}
}

func (s *Split) hasSignature() bool {
	signature, err := jws.Decode([]byte(s.signature))
	return err == nil && len(signature) == jws.SignatureSize
}

// Layers returns what the code holds, without asking the relay.
func (s *Split) Layers() []credential.Layer {
	return []credential.Layer{
		{Name: "other half", Value: s.address}, {Name: "signature", Value: s.signature}, {Name: "pieces", Value: s.nonEmptyPieces()},
	}
}

func (s *Split) nonEmptyPieces() []string {
	return slices.DeleteFunc(slices.Clone(s.pieces), func(piece string) bool { return piece == "" })
}

// Merge returns the JWT, given the relay's answer. It is not verified.
func (s *Split) Merge(answer []byte) ([]byte, error) {
	header, template, err := parseHalf(answer)
	if err != nil {
		return nil, credential.Malformed("the relay's half", err)
	}
	// Where the code has enough pieces without its empty lines, a scanner or an
	// editor has added them.
	payload, err := fill(template, s.nonEmptyPieces())
	if _, short := errors.AsType[missingPiece](err); short && slices.Contains(s.pieces[:len(s.pieces)-1], "") {
		payload, err = fill(template, s.pieces)
	}
	if err != nil {
		return nil, credential.Malformed("split code", err)
	}
	return fmt.Appendf(nil, "%s.%s.%s", header, base64.RawURLEncoding.EncodeToString(payload), s.signature), nil
}

// parseHalf finds {"header", "payload"} in the relay's own "payload", where a
// wallet may have put it as a string, or inside one more.
func parseHalf(answer []byte) (header string, template []byte, err error) {
	for range 4 {
		var half struct {
			Header  string         `json:"header"`
			Payload jsontext.Value `json:"payload"`
		}
		if err := strictjson.Unmarshal(answer, &half); err != nil {
			return "", nil, err
		}
		if answer = half.Payload; half.Payload.Kind() == '"' {
			answer, _ = jsontext.AppendUnquote(nil, half.Payload) // Unmarshal has checked it
		}
		if half.Header != "" {
			if template, err = jws.Decode(answer); err != nil || !jws.Resembles([]byte(half.Header+"."+string(answer)+".")) {
				return "", nil, errors.New("its header and payload are not those of a JWT")
			}
			return half.Header, template, nil
		}
		if answer == nil {
			break
		}
	}
	return "", nil, errors.New("it has no header and payload")
}

type missingPiece struct{ number, have int }

func (m missingPiece) Error() string {
	return fmt.Sprintf("piece %d is missing: the code has %d", m.number, m.have)
}

// fill puts each piece in place of its [[number]], in one pass, so that a piece
// is never searched for further placeholders.
func fill(template []byte, pieces []string) ([]byte, error) {
	out, quoted := make([]byte, 0, 2*len(template)), false
	for len(template) > 0 {
		number, length := placeholder(template)
		switch {
		case length == 0:
			if length = 1; template[0] == '"' {
				quoted = !quoted
			} else if template[0] == '\\' {
				length = min(2, len(template))
			}
			out = append(out, template[:length]...)
		case number > len(pieces):
			return nil, missingPiece{number, len(pieces)}
		case !isOneValue(pieces[number-1], quoted):
			return nil, fmt.Errorf("piece %d is not one value, and would rewrite the JSON around it", number)
		default:
			out = append(out, pieces[number-1]...)
		}
		if len(out) > limits.Scan {
			return nil, scanerr.Permanent(fmt.Errorf("the merged credential is longer than the limit of %d KiB", limits.Scan>>10))
		}
		template = template[length:]
	}
	return out, nil
}

// placeholder reads the [[number]] that text starts with. Without one, length is 0.
func placeholder(text []byte) (number, length int) {
	rest, ok := bytes.CutPrefix(text, []byte("[["))
	for ok && len(rest) > 0 && '0' <= rest[0] && rest[0] <= '9' && number < 1000 {
		number, rest = number*10+int(rest[0]-'0'), rest[1:]
	}
	if number == 0 || !bytes.HasPrefix(rest, []byte("]]")) {
		return 0, 0
	}
	return number, len(text) - len(rest) + len("]]")
}

func isOneValue(piece string, quoted bool) bool {
	if quoted {
		piece = `"` + piece + `"`
	}
	return jsontext.Value(piece).IsValid()
}
