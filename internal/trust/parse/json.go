package parse

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// maxValues keeps a list of tiny values from taking a hundred times its own size
// in memory. A list of 100,000 signers has fewer.
const maxValues = 1 << 20

// JSON reads a file or a server's answer, and says what it is if it is not JSON.
func JSON(data []byte, into any) error { return nestedJSON(data, into, limits.Nesting) }

func nestedJSON(data []byte, into any, maxDepth int) error {
	text := textfile.UTF8(data)
	if trimmed := bytes.TrimSpace(text); len(trimmed) == 0 || trimmed[0] != '{' && trimmed[0] != '[' {
		return fmt.Errorf("not JSON: %s", Describe(data))
	}
	switch deep, many := strictjson.Exceeds(text, maxDepth, maxValues); {
	case deep:
		return fmt.Errorf("the JSON is nested deeper %w of %d", errLimit, maxDepth)
	case many:
		return fmt.Errorf("the JSON has more values %w of %d", errLimit, maxValues)
	}
	err := json.Unmarshal(text, into)
	var syntax *jsontext.SyntacticError
	var meaning *json.SemanticError
	line := func(offset int64) int { return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")) }
	switch {
	case errors.As(err, &syntax) && line(syntax.ByteOffset) == textfile.InvalidLine(text):
		return &LineError{line(syntax.ByteOffset), errors.New("the JSON is not in UTF-8; save it as that, or get it again from its publisher")}
	case errors.As(err, &syntax):
		return &LineError{line(syntax.ByteOffset), fmt.Errorf("the JSON is damaged or cut short (%w); get it again from its publisher", syntax.Err)}
	case errors.As(err, &meaning) && errors.Is(err, errLimit):
		return meaning.Err
	case errors.As(err, &meaning):
		return &LineError{line(meaning.ByteOffset), fmt.Errorf("the JSON has an unexpected value at %q", sanitize.Short(string(meaning.JSONPointer)))}
	}
	return err
}

// errLimit is wrapped by the error for JSON that is past a limit.
var errLimit = errors.New("than the limit")

var errNotForSigning = errors.New(`the JWK is not for signatures, as its "use" shows`)

// signingJWK reads a JWK for checking signatures. It rejects one that includes the
// private key, since anyone who has seen that could sign.
func signingJWK(raw []byte) (*pki.PublicKey, error) {
	var header struct {
		Use     string `json:"use"`
		Private string `json:"d"`
	}
	switch err := json.Unmarshal(raw, &header); {
	case header.Private != "":
		return nil, errPrivate
	case err == nil && header.Use != "" && header.Use != "sig":
		return nil, errNotForSigning
	}
	return pki.ParseJWK(raw)
}
