package walletfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

var lenient = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// parseObject reads a JSON object as leniently as wallets do. That is safe because nothing in it is
// trusted. The error continues a sentence about the file.
func parseObject(data []byte) (object map[string]jsontext.Value, err error) {
	if data = textfile.UTF8(data); !utf8.Valid(data) {
		data, _ = charmap.ISO8859_1.NewDecoder().Bytes(data) // cannot fail: every byte is mapped
	}
	data = standardJSON(bytes.TrimRight(data, "\x00\x1a \t\r\n"))
	decoder := jsontext.NewDecoder(bytes.NewReader(data), lenient)
	err = json.UnmarshalDecode(decoder, &object)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return nil, errors.New("is cut short")
	case err != nil:
		return nil, errors.New("is damaged: its JSON is malformed")
	case len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0:
		return nil, errors.New("is damaged: there is text after its JSON")
	}
	return object, nil
}

// standardJSON removes comments, Markdown fences and trailing commas, and escapes the control characters in strings.
func standardJSON(data []byte) (out []byte) {
	comma := -1 // its place in out, until a value follows
	for len(data) > 0 {
		c := data[0]
		switch {
		case c == '"':
			out, data = appendString(out, data)
			comma = -1
			continue
		case bytes.HasPrefix(data, []byte("//")), bytes.HasPrefix(data, []byte("```")):
			end := bytes.IndexAny(data, "\r\n")
			if end < 0 {
				return out
			}
			data = data[end:]
			continue
		case bytes.HasPrefix(data, []byte("/*")):
			_, data, _ = bytes.Cut(data[2:], []byte("*/"))
			out = append(out, ' ')
			continue
		case c == ',':
			comma = len(out)
		case (c == '}' || c == ']') && comma >= 0:
			out[comma], comma = ' ', -1
		case c > ' ':
			comma = -1
		}
		out, data = append(out, c), data[1:]
	}
	return out
}

// appendString moves the string at the start of data to out.
func appendString(out, data []byte) (_, rest []byte) {
	out = append(out, '"')
	for i := 1; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			return append(out, c), data[i+1:]
		case c < ' ':
			out = fmt.Appendf(out, `\u%04x`, c)
		case c == '\\' && i+1 < len(data):
			if i++; data[i] != '\'' { // PHP's addslashes escapes an apostrophe
				out = append(out, c)
			}
			out = append(out, data[i])
		default:
			out = append(out, c)
		}
	}
	return out, nil
}

// asList accepts one value in place of a list of one.
func asList(value jsontext.Value) (list []jsontext.Value) {
	if len(value) > 0 && json.Unmarshal(value, &list, lenient) != nil {
		return []jsontext.Value{value}
	}
	return list
}
