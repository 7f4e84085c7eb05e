package pki_test

import (
	"bytes"
	"crypto/sha256"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/testkit"
)

const masterListType = "2.23.136.1.1.2"

var cmsContent = []byte("the content")

// message is a CMS message in parts, signed by ecKey.
type message struct {
	contentType  string
	content      []byte // the element within [0]
	certificates [][]byte
	attributes   [][]byte
	signers      int
}

func newMessage() message {
	digest := sha256.Sum256(cmsContent)
	return message{masterListType, octets(cmsContent), [][]byte{draft{}.der()}, [][]byte{
		seq(id("1.2.840.113549.1.9.3"), set(id(masterListType))),
		seq(id("1.2.840.113549.1.9.5"), set(plainTime)),
		seq(id("1.2.840.113549.1.9.4"), set(octets(digest[:]))),
	}, 1}
}

func (m message) encode(wrap func(asn1.Tag, ...[]byte) []byte) []byte {
	sha256ID := seq(id("2.16.840.1.101.3.4.2.1"))
	var attributes, content []byte
	signed := cmsContent
	if m.attributes != nil {
		attributes, signed = der(0xa0, m.attributes...), set(m.attributes...)
	}
	if m.content != nil {
		content = wrap(0xa0, m.content)
	}
	signer := wrap(0x30, integer(1), seq(plainName, integer(7)), sha256ID, attributes, ecdsaSHA256, octets(signEC(signed)))
	return wrap(0x30, id("1.2.840.113549.1.7.2"), wrap(0xa0, wrap(0x30, integer(3), set(sha256ID),
		wrap(0x30, id(m.contentType), content), wrap(0xa0, m.certificates...), wrap(0x31, bytes.Repeat(signer, m.signers)))))
}

func openMessage(raw, detached []byte) (*pki.SignedData, *pki.Certificate, error) {
	d, err := pki.ParseSignedData(raw)
	if err != nil {
		return nil, nil, err
	}
	signer, err := d.Verify(detached)
	return d, signer, err
}

func TestSignedData(t *testing.T) {
	nest := func(depth int, wrap func(asn1.Tag, ...[]byte) []byte) func(*message) {
		return func(m *message) {
			for range depth {
				m.content = wrap(0x24, m.content)
			}
		}
	}
	for name, tt := range map[string]struct {
		change   func(*message)
		detached []byte
		cause    string
	}{
		"plain": {change: func(*message) {}},
		"in pieces": {change: func(m *message) {
			m.content = indefinite(0x24, octets(cmsContent[:4]), der(0x24, octets(cmsContent[4:])))
		}},
		"detached":            {change: func(m *message) { m.content = nil }, detached: cmsContent},
		"both":                {change: func(*message) {}, detached: cmsContent},
		"data, no attributes": {change: func(m *message) { m.attributes, m.contentType = nil, "1.2.840.113549.1.7.1" }},
		"other certificates":  {change: func(m *message) { m.certificates = [][]byte{seq(), selfSigned(template(), edKey), draft{}.der()} }},

		"both, unequal":      {func(*message) {}, []byte("other"), "other content"},
		"empty and detached": {func(m *message) { m.content = octets(nil) }, cmsContent, "other content"},
		"neither":            {func(m *message) { m.content = nil }, nil, "no content"},
		"changed content":    {func(m *message) { m.content = octets([]byte("other")) }, nil, "not what was signed"},
		"changed type":       {func(m *message) { m.contentType = "1.2.3" }, nil, "content type"},
		"no attributes":      {func(m *message) { m.attributes = nil }, nil, "content type"},
		"attributes as content": {func(m *message) {
			m.content, m.attributes, m.contentType = octets(set(m.attributes...)), nil, "1.2.840.113549.1.7.1"
		}, nil, "another message's signed attributes"},
		"no digest":         {func(m *message) { m.attributes = m.attributes[:2] }, nil, "not what was signed"},
		"two digests":       {func(m *message) { m.attributes = append(m.attributes, m.attributes[2]) }, nil, "signed attributes"},
		"no signer":         {func(m *message) { m.signers = 0 }, nil, "no signer"},
		"two signers":       {func(m *message) { m.signers = 2 }, nil, "more than one signer"},
		"another serial":    {func(m *message) { m.certificates[0] = draft{serial: integer(8)}.der() }, nil, "not in the message"},
		"bad certificate":   {func(m *message) { m.certificates[0] = seq() }, nil, "no readable certificate"},
		"many certificates": {func(m *message) { m.certificates = slices.Repeat(m.certificates, 65) }, nil, "limit of 64"},
		"deep, definite":    {nest(40, der), nil, "malformed content"},
		"deep, indefinite":  {nest(1000, indefinite), nil, "CMS:"},
	} {
		for _, wrap := range []func(asn1.Tag, ...[]byte) []byte{der, indefinite} {
			m := newMessage()
			tt.change(&m)
			d, signer, err := openMessage(m.encode(wrap), tt.detached)
			if tt.cause != "" {
				wantError(t, name, err, tt.cause)
			} else if err != nil || !signer.Key.Equal(publicOf(ecKey)) || m.content != nil && !bytes.Equal(d.Content, cmsContent) {
				t.Errorf("%s: %+v, %v", name, d, err)
			}
		}
	}
}

func TestNoChangeToAMessageAltersWhatItProves(t *testing.T) {
	raw, public := newMessage().encode(indefinite), publicOf(ecKey)
	for i := range raw {
		if _, _, err := openMessage(raw[:i], nil); err == nil {
			t.Errorf("verifies when cut at %d", i)
		}
		changed := bytes.Clone(raw)
		changed[i] ^= 1 << (i % 8)
		d, signer, err := openMessage(changed, nil)
		if err == nil && (!bytes.Equal(d.Content, cmsContent) || d.ContentType != masterListType || !d.SigningTime.Equal(issued) || !signer.Key.Equal(public)) {
			t.Errorf("with byte %d changed it proves %+v", i, d)
		}
	}
}

func TestMessagesFromOpenSSL(t *testing.T) {
	program, dir := testkit.Tool(t, "openssl"), t.TempDir()
	content := bytes.Repeat([]byte("0123456789"), 1000)
	openssl := func(arguments string) {
		command := exec.Command(program, strings.Fields(arguments)...)
		command.Dir, command.Stdin = dir, bytes.NewReader(content)
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("openssl %s: %v\n%s", arguments, err, output)
		}
	}
	for _, tt := range []struct{ algorithm, key, sign string }{
		{"RSA-2048", "rsa:2048 -sha224", "-md sha1 -nodetach -noattr"},
		{"RSA-2048", "rsa-pss -pkeyopt rsa_keygen_bits:2048 -sigopt rsa_pss_saltlen:20 -sha512", "-md sha384 -keyopt rsa_padding_mode:pss"},
		{"brainpoolP320r1", "ec -pkeyopt ec_paramgen_curve:brainpoolP320r1 -pkeyopt ec_param_enc:explicit -sha384", "-md sha512 -stream -nodetach -keyid"},
		{"brainpoolP512r1", "ec -pkeyopt ec_paramgen_curve:brainpoolP512r1 -sha1", "-md sha224"},
		{"secp256k1", "ec -pkeyopt ec_paramgen_curve:secp256k1 -pkeyopt ec_param_enc:explicit -sha512", "-md sha256 -keyid"},
	} {
		openssl("req -x509 -nodes -subj /C=UT/CN=signer -keyout key.pem -out signer.pem -newkey " + tt.key)
		openssl("cms -sign -binary -outform DER -out message -signer signer.pem -inkey key.pem " + tt.sign)
		_, signer, err := openMessage(must(os.ReadFile(filepath.Join(dir, "message"))), content)
		if err != nil {
			t.Errorf("%v: %v", tt, err)
		} else if err := signer.CheckSignature(signer.Key); err != nil || signer.Key.Algorithm() != tt.algorithm {
			t.Errorf("%v: a %s key, %v", tt, signer.Key.Algorithm(), err)
		}
	}
}

func TestSplitMasterList(t *testing.T) {
	entries := [][]byte{draft{}.der(), octets([]byte("not a certificate")), draft{}.der()}
	if got := must(pki.SplitMasterList(seq(integer(0), set(entries...)))); !slices.EqualFunc(got, entries, bytes.Equal) {
		t.Errorf("split into %x", got)
	}
	for cause, content := range map[string][]byte{
		"not a version and a set": []byte("<html>"),
		"unsupported version":     seq(integer(1), set()),
		"entry 2 is cut short":    seq(integer(0), set(entries[0], entries[2][:50])),
	} {
		_, err := pki.SplitMasterList(content)
		wantError(t, cause, err, cause)
	}
}
