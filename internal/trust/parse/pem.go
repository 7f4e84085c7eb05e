package parse

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"unicode"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	pemBegin = "-----BEGIN "
	pemEnd   = "-----END "
)

var (
	errNoEnd     = errors.New("this PEM block has no END line; copy the file again, whole")
	errNotBase64 = errors.New("this PEM block is not Base64; copy the file again, unchanged")
	errRequest   = errors.New("this is a request for a certificate; supply the certificate that was issued for it")
)

// Base64 decodes either alphabet, padded or not, with any line breaks, even
// those that a DNS record spells as \n.
func Base64[T string | []byte](encoded T) ([]byte, error) {
	text := []byte(encoded)
	// Decode in chunks, to avoid another copy of a large text.
	data, clean, padded := make([]byte, 0, base64.RawStdEncoding.DecodedLen(len(text))), make([]byte, 0, 1024), false
	for i := 0; i < len(text); i++ {
		before := len(clean)
		switch c := text[i]; {
		case c == '=':
			padded = true
		case c >= 'a' && c <= 'z', c >= 'A' && c <= 'Z', c >= '/' && c <= '9', c == '+':
			clean = append(clean, c)
		case c == '-':
			clean = append(clean, '+')
		case c == '_':
			clean = append(clean, '/')
		case bytes.HasPrefix(text[i:], []byte(`\n`)):
			i++
		case bytes.HasPrefix(text[i:], []byte(`\\n`)):
			i += 2
		default:
			r, size := utf8.DecodeRune(text[i:])
			if !unicode.IsSpace(r) {
				return nil, base64.CorruptInputError(i)
			}
			i += size - 1
		}
		if padded && len(clean) > before {
			return nil, base64.CorruptInputError(i)
		}
		if len(clean) == cap(clean) {
			data, _ = base64.RawStdEncoding.AppendDecode(data, clean) // whole groups of the alphabet
			clean = clean[:0]
		}
	}
	return base64.RawStdEncoding.AppendDecode(data, clean)
}

type pemBlock struct {
	line  int
	label string
	der   []byte
	err   error
}

// pemBlocks is used in place of encoding/pem, which silently skips a damaged or
// indented block, and gives no line number.
func pemBlocks(text []byte) ([]pemBlock, error) {
	if bytes.Count(text, []byte(pemBegin)) > maxObjects {
		return nil, errTooMany
	}
	var blocks []pemBlock
	for line := 1; ; {
		before, after, found := bytes.Cut(text, []byte(pemBegin))
		if !found {
			return blocks, nil
		}
		line, text = line+bytes.Count(before, []byte("\n")), after
		inside, _, _ := bytes.Cut(after, []byte(pemBegin))
		label, body, _ := bytes.Cut(inside, []byte("-----"))
		body, _, ended := bytes.Cut(body, []byte(pemEnd))
		block := pemBlock{line: line, label: string(label[:min(len(label), 64)]), err: errNoEnd}
		if ended {
			if block.der, block.err = Base64(body); block.err != nil || len(block.der) == 0 {
				block.der, block.err = nil, errNotBase64
			}
		}
		switch {
		case block.label == "EC PARAMETERS":
			continue
		case bytes.Contains(label, []byte("PRIVATE KEY")):
			block.err = errPrivate
		case bytes.HasSuffix(label, []byte("CERTIFICATE REQUEST")):
			block.err = errRequest
		case block.label == "TRUSTED CERTIFICATE": // OpenSSL's own settings follow the certificate
			if objects, _ := splitDER(block.der); objects != nil {
				block.der = objects[0]
			}
		}
		blocks = append(blocks, block)
	}
}

func (d *Document) pem(name string, text []byte) error {
	blocks, err := pemBlocks(text)
	if err != nil {
		return err
	}
	var faults []error
	for _, block := range blocks {
		if block.err == nil {
			block.err = d.der(name, block.der)
		}
		if block.err != nil {
			faults = append(faults, &LineError{block.line, block.err})
		}
	}
	switch {
	case len(blocks) == 0:
		return ErrUnknownKind
	case len(faults) == len(blocks):
		return faults[0]
	}
	d.Truncated = d.Truncated || errors.Is(blocks[len(blocks)-1].err, errNoEnd)
	for _, fault := range faults {
		d.Note("%v", fault)
	}
	return nil
}

// StrictPEM returns the certificates and private keys of a file as
// encoding/pem needs them, however the file was saved.
func StrictPEM(data []byte) []byte {
	var blocks []pemBlock
	if isDER(data) {
		blocks, _ = objectsIn(data)
	} else {
		blocks, _ = pemBlocks(textfile.Clean(data))
	}
	labels := map[derKind]string{derCertificate: "CERTIFICATE", derPrivateKey: "PRIVATE KEY"}
	var text []byte
	for _, block := range blocks {
		if label := labels[kindOf(block.der)]; label != "" && block.der != nil {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: label, Bytes: block.der})...)
		}
	}
	return text
}
