package idb

import (
	"bytes"
	"crypto"
	"encoding/base32"
	"errors"
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/inflate"
	"github.com/sealgate/sealgate/internal/codec/sealdata"
	"github.com/sealgate/sealgate/internal/pipeline/sealprofile"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// The tags of the elements after the header, in the order in which they must come.
const (
	tagMessages    = 0x61
	tagCertificate = 0x7e
	tagSignature   = 0x7f
)

const (
	prefixSize    = len("RDB1")
	stateSize     = 2
	referenceSize = 5
)

var (
	encoding = base32.StdEncoding.WithPadding(base32.NoPadding)
	hashes   = map[byte]crypto.Hash{1: crypto.SHA256, 2: crypto.SHA384, 3: crypto.SHA512}
)

// envelope is an IDB split into its parts.
type envelope struct {
	signed, compressed bool
	size               int // of the content, once it is inflated

	state string
	// reference is the end of the SHA-1 of the signer's certificate.
	reference []byte
	// signedOn is a mask and a date.
	signedOn    []byte
	messages    []sealdata.Element
	certificate []byte
	signature   sealprofile.Signature
}

// parse fills in as much as it can read.
func (e *envelope) parse(text []byte) error {
	if !Claims(text) {
		return credential.Faultf(credential.ReasonUnsupported, "The code does not start with RDB1 or NDB1")
	}
	text = bytes.ToUpper(bytes.TrimRight(text[prefixSize:], "="))
	if len(text) == 0 || text[0] < 'A' || text[0] > 'D' {
		return credential.Malformed("IDB", errors.New("its flag is not A, B, C or D"))
	}
	flag := text[0] - 'A'
	e.signed, e.compressed = flag&1 != 0, flag&2 != 0
	data, err := encoding.AppendDecode(nil, text[1:])
	if err != nil || encoding.EncodedLen(len(data)) != len(text)-1 {
		return credential.Malformed("Base32", errors.New("it is cut short, or has a character that is not Base32"))
	}
	if e.compressed {
		if data, err = inflate.Zlib(data); err != nil {
			return credential.Malformed("zlib", err)
		}
	}
	e.size = len(data)
	rest, err := e.parseHeader(data)
	if err != nil {
		return credential.Malformed("header", err)
	}
	if err := e.parseElements(data, rest); err != nil {
		return credential.Malformed("IDB", err)
	}
	return nil
}

func (e *envelope) parseHeader(data []byte) (rest []byte, err error) {
	const referenceAt, dateAt = stateSize + 1, stateSize + 1 + referenceSize
	size := stateSize
	if e.signed {
		size = dateAt + 1 + sealdata.DateSize
	}
	if len(data) < size {
		return nil, sealdata.ErrShort
	}
	state, err := sealdata.Text(data[:stateSize])
	if err != nil {
		return nil, fmt.Errorf("state: %w", err)
	}
	if e.state = strings.Trim(state, " <"); e.signed {
		e.reference, e.signedOn = data[referenceAt:dateAt], data[dateAt:size]
		if e.signature.Hash = hashes[data[stateSize]]; e.signature.Hash == 0 {
			return nil, fmt.Errorf("the algorithm %02X is not known", data[stateSize])
		}
	}
	return data[size:], nil
}

// parseElements reads rest, which is what follows the header in data.
func (e *envelope) parseElements(data, rest []byte) error {
	next := func(tag byte, name string) ([]byte, error) {
		if len(rest) > 0 && rest[0] != tag {
			return nil, fmt.Errorf("it has tag %02X in place of its %s", rest[0], name)
		}
		element, after, err := sealdata.Cut(rest)
		rest = after
		return element.Value, err
	}
	messages, err := next(tagMessages, "messages")
	if err != nil {
		return err
	}
	e.signature.Signed = data[:len(data)-len(rest)]
	if e.messages, err = sealdata.Elements(messages); err != nil {
		return err
	}
	if e.signed && len(rest) > 0 && rest[0] == tagCertificate {
		e.certificate, err = next(tagCertificate, "certificate")
	}
	if e.signed && err == nil {
		e.signature.Value, err = next(tagSignature, "signature")
	}
	if err == nil && len(rest) > 0 {
		return errors.New("there are bytes after its end")
	}
	return err
}
