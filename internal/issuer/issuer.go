// Package issuer reads the content of a credential from a JSON or YAML file,
// checks it against its format's rules, and signs it with package specimen.
//
// These rules are stricter than those of a gate, which accepts what real issuers send.
package issuer

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Content is a credential that is ready to be signed.
type Content interface {
	Format() credential.Format
	// Sign returns the barcode's text, and says why a gate may refuse it.
	Sign(Signing) (text string, warnings []string, err error)
}

// Signing is who signs, and how.
type Signing struct {
	// Signer has no certificate for a CRED or a SafeIsland credential.
	Signer *specimen.Signer
	// KeyID names the key in a CRED or a JWT, and DID is a JWT's issuer where the
	// content has none.
	KeyID, DID string
	// Now is the time of issue. Expires is an HC1 code's expiry: if zero, a DCC lasts a year and an ICVP has none.
	Now, Expires time.Time
	// ByReference names a VDS-NC's signer by cref, without its certificate.
	ByReference bool
}

// Read checks a file's content. With no format, it is guessed from the keys. Dates
// such as "today-30d" count from now.
func Read(path string, data []byte, format credential.Format, now time.Time) (Content, error) {
	data = asYAML(textfile.Clean(data))
	keys := keysOf(data)
	var content Content
	switch guess := format == ""; {
	case format == credential.VDS, format == credential.IDB, guess && keys["family_name"] && !keys["vc"]:
		content = &travelSeal{now: now, format: cmp.Or(format, credential.VDS)}
	case format == credential.VDSNC, guess && keys["hdr"]:
		if keys["data"] {
			return readSeal(path, data, now)
		}
		content = &VDSNC{now: now}
	case format == credential.CRED, guess && keys["fields"]:
		content = &cred{now: now}
	case format == credential.SafeIsland, guess && keys["vc"]:
		content = &safeIsland{now: now}
	case format == credential.DCC, guess && keys["nam"]:
		content = &DCC{now: now}
	case keys["vx"] && (guess || format == credential.ICVP):
		content = &currentICVP{ICVP: ICVP{now: now}}
	case format == credential.ICVP, guess && keys["n"]:
		content = &earlierICVP{ICVP: ICVP{now: now}}
	default:
		return nil, fmt.Errorf(`%s: the format is not clear: a DCC has the key "nam", an ICVP "n", a VDS-NC "hdr", a CRED "fields", SafeIsland "vc" and a visa "family_name"; `+
			"compare it with the examples, or give --format", path)
	}
	return content, yamlconf.DecodeLenient(path, data, content)
}

const jsonString = `"(?:[^"\\\n]|\\.)*"`

var (
	jsonEscapes = regexp.MustCompile(`(?i)\\ud[89ab]..\\u....|\\.`)
	// These two match each string as well, so as not to look inside one.
	jsonComments   = regexp.MustCompile(jsonString + `|(?://|#).*|/\*(?s:.*?)\*/`)
	trailingCommas = regexp.MustCompile(`(` + jsonString + `)|,(\s*[}\]])`)
	commentLines   = regexp.MustCompile(`(?m)^\s*#.*$`)
	formatKeys     = regexp.MustCompile(`(?im)(?:^|[{,])[\s\x{a0}]*["']?(hdr|data|fields|vc|nam|vx|n|family_name)["']?\s*:`)
)

// asYAML rewrites the JSON that the YAML parser cannot read: the comments that
// editors allow, an escaped slash, and a character written as two surrogates. Each
// line keeps its number, for the message on a value that is not UTF-8.
func asYAML(data []byte) []byte {
	bare := jsonComments.ReplaceAllFunc(bytes.ToValidUTF8(data, []byte("\ufffd")), func(found []byte) []byte {
		if found[0] == '"' {
			return found
		}
		return bytes.Repeat([]byte("\n"), bytes.Count(found, []byte("\n")))
	})
	if bare = trailingCommas.ReplaceAll(bare, []byte("$1$2")); !jsontext.Value(bare).IsValid() {
		return data
	}
	return jsonEscapes.ReplaceAllFunc(bare, func(escape []byte) []byte {
		if len(escape) > 2 || escape[1] == '/' {
			escape, _ = jsontext.AppendUnquote(nil, `"`+string(escape)+`"`) // the text is valid
		}
		return escape
	})
}

// keysOf works on the text, so that a file with a syntax error still gets the
// message that names the line.
func keysOf(data []byte) map[string]bool {
	keys := map[string]bool{}
	for _, match := range formatKeys.FindAllSubmatch(commentLines.ReplaceAll(data, nil), -1) {
		keys[strings.ToLower(string(match[1]))] = true
	}
	return keys
}
