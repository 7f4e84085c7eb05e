// Package strictjson reads the JSON in a barcode so that no two readers can
// disagree about it: names match exactly, a duplicate is refused, and nesting
// is bounded. Its errors quote no value, since a value may be personal.
package strictjson

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Unmarshal decodes data within the limit on nesting.
func Unmarshal(data []byte, into any) error {
	if tooDeep(data) {
		return scanerr.Permanent(fmt.Errorf("it is nested deeper than the limit of %d", limits.Nesting))
	}
	err := json.Unmarshal(data, into)
	if err == nil {
		return nil
	}
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it is cut short")
	case isSyntax && errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("the member %q is there twice", sanitize.Short(syntax.JSONPointer.LastToken()))
	case isSyntax:
		return fmt.Errorf("the syntax is wrong at byte %d", syntax.ByteOffset+1)
	}
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok && semantic.JSONPointer != "" {
		return fmt.Errorf("%s has the wrong type", sanitize.Short(string(semantic.JSONPointer)))
	}
	return errors.New("it has the wrong shape")
}

// Valid reports whether data is one JSON value that Unmarshal would read.
func Valid(data []byte) bool { return !tooDeep(data) && jsontext.Value(data).IsValid() }

func tooDeep(data []byte) bool {
	deep, _ := Exceeds(data, limits.Nesting, math.MaxInt)
	return deep
}

// Exceeds reports which of two limits a JSON text exceeds first, if any: that on
// its nesting, or that on its number of values. It parses and allocates nothing.
func Exceeds(data []byte, maxDepth, maxValues int) (deep, many bool) {
	depth, values, quoted := 0, 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' {
				i++
			}
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return true, false
			}
		case c == '}' || c == ']':
			depth--
		case c == ',':
			if values++; values == maxValues {
				return false, true
			}
		}
	}
	return false, false
}

// Count is a small whole number that an issuer may write as 2, 2.0 or "2".
type Count int

// UnmarshalJSON implements json.Unmarshaler.
func (c *Count) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `" `)
	if text == "null" || text == "" {
		return nil
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || number != math.Trunc(number) || number < 0 || number > 9999 {
		return errors.New("not a count")
	}
	*c = Count(number)
	return nil
}

// Text is a string that an issuer may write as a number.
type Text string

// UnmarshalJSONFrom implements json.UnmarshalerFrom.
func (t *Text) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	token, err := decoder.ReadToken()
	switch kind := token.Kind(); {
	case err != nil:
		return err
	case kind == '"' || kind == '0':
		*t = Text(strings.TrimSpace(token.String()))
	case kind != 'n':
		return errors.New("not text")
	}
	return nil
}
