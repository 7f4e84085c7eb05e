package issuer

import (
	"bytes"
	"compress/zlib"
	"encoding/asn1"
	"encoding/base32"
	"encoding/base64"
	"encoding/json"
	"io"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/sealgate/sealgate/internal/codec/base45"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
)

// openssl runs in a folder of its own.
type openssl struct {
	t         *testing.T
	tool, dir string
}

func newOpenSSL(t *testing.T) openssl { return openssl{t, testkit.Tool(t, "openssl"), t.TempDir()} }

func (o openssl) path(name string) string { return filepath.Join(o.dir, name) }

func (o openssl) try(args string) ([]byte, error) {
	command := exec.Command(o.tool, strings.Fields(args)...)
	command.Dir = o.dir
	return command.CombinedOutput()
}

func (o openssl) run(args string) {
	o.t.Helper()
	if output, err := o.try(args); err != nil {
		o.t.Fatalf("openssl %s: %s", args, output)
	}
}

func (o openssl) write(name string, data []byte) {
	if err := os.WriteFile(o.path(name), data, 0o600); err != nil {
		o.t.Fatal(err)
	}
}

func derOf(rs []byte) []byte {
	return must(asn1.Marshal([]*big.Int{new(big.Int).SetBytes(rs[:len(rs)/2]), new(big.Int).SetBytes(rs[len(rs)/2:])}))
}

// signedPart takes a code apart without the gate's readers.
func signedPart(text string) (message, signature []byte) {
	switch {
	case strings.HasPrefix(text, "HC1:"):
		var sign1 cbor.Tag
		_ = cbor.Unmarshal(must(io.ReadAll(must(zlib.NewReader(bytes.NewReader(must(base45.Decode([]byte(text[4:])))))))), &sign1)
		parts := sign1.Content.([]any)
		return must(cbor.Marshal([]any{"Signature1", parts[0], []byte{}, parts[2]})), parts[3].([]byte)
	case strings.HasPrefix(text, "CRED:"):
		parts := strings.SplitN(text, ":", 6)
		return []byte(parts[5]), must(base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(parts[3]))
	case strings.HasPrefix(text, "{"):
		var seal struct {
			Data any
			Sig  struct{ Sigvl string }
		}
		_ = json.Unmarshal([]byte(text), &seal)
		return must(json.Marshal(seal.Data)), must(base64.URLEncoding.DecodeString(seal.Sig.Sigvl)) // sorted, as RFC 8785 has it
	}
	dot := strings.LastIndexByte(text, '.')
	return []byte(text[:dot]), must(base64.RawURLEncoding.DecodeString(text[dot+1:]))
}

func TestOpenSSLVerifiesWhatItsKeysSignHere(t *testing.T) {
	const (
		curve = "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:"
		pss   = "-digest sha256 -pkeyopt rsa_padding_mode:pss -pkeyopt rsa_pss_saltlen:32"
	)
	for _, c := range []struct {
		file, generate, options string
		rs                      bool
	}{
		{"dcc-vaccination.yaml", curve + "P-256", "-digest sha256", true},
		{"dcc-test.json", "genrsa -traditional", pss, false},
		{"vds-nc-vaccination.yaml", "ecparam -genkey -name prime256v1", "-digest sha256", true},
		{"vds-nc-test.yaml", curve + "P-384", "-digest sha384", true},
		{"vds-nc-recovery.yaml", curve + "P-521", "-digest sha512", true},
		{"cred-badge.yaml", "ecparam -genkey -name secp256k1", "-digest sha256", false},
		{"cred-badge.yaml", curve + "P-256 -outform DER", "-digest sha256", false},
		{"safeisland-test.yaml", curve + "secp256k1", "-digest sha256", true},
		{"safeisland-test.yaml", curve + "P-256", "-digest sha256", true},
		{"safeisland-vaccination.yaml", "genpkey -algorithm Ed25519", "", false},
	} {
		o := newOpenSSL(t)
		o.run(c.generate + " -out key")
		o.run("req -x509 -key key -subj /C=UT/CN=01 -addext extendedKeyUsage=2.23.136.1.1.14.2 -out cert")
		signer := &specimen.Signer{Key: must(specimen.ReadKey(o.path("key")))}
		if strings.HasPrefix(c.file, "dcc") || strings.HasPrefix(c.file, "vds") {
			signer = must(specimen.ReadSigner(o.path("key"), o.path("cert")))
		}
		message, signature := signedPart(sign(t, c.file, func(Content) Signing {
			return Signing{Signer: signer, Now: now.AddDate(0, 0, 1), KeyID: "1A9.PCF", DID: "did:web:lab.example"}
		}))
		if c.rs {
			signature = derOf(signature)
		}
		verify := "pkeyutl -verify -certin -inkey cert -rawin -in message -sigfile signature " + c.options
		o.write("signature", signature)
		o.write("message", message)
		o.run(verify)
		o.write("message", message[1:])
		if _, err := o.try(verify); err == nil {
			t.Errorf("%s: OpenSSL takes a changed message", c.file)
		}
	}
}

func TestOpenSSLReadsTheTestPKI(t *testing.T) {
	o := newOpenSSL(t)
	if err := WritePKI(o.dir, now); err != nil {
		t.Fatal(err)
	}
	o.run("pkey -check -in private/cred.key")
	o.run("crl -inform DER -in trust/csca.crl -out crl.pem")
	const verify = "verify -CAfile trust/csca.pem -crl_check -CRLfile crl.pem "
	o.run(verify + "private/vds-nc.pem")
	if output, _ := o.try(verify + "private/vds-nc-revoked.pem"); !bytes.Contains(output, []byte("certificate revoked")) {
		t.Errorf("the revoked signer: %s", output)
	}
	for _, key := range must(filepath.Glob(o.path("private/*.key"))) {
		before := must(os.ReadFile(key))
		err := specimen.WriteKey(key, specimen.NewCREDKey("x").Key)
		if mode := must(os.Stat(key)).Mode(); mode != 0o600 || err == nil || !bytes.Equal(before, must(os.ReadFile(key))) {
			t.Errorf("%s has mode %v, and writing over it gave %v", key, mode, err)
		}
	}
}

func TestKeysThatAreRefused(t *testing.T) {
	o := newOpenSSL(t)
	for generate, want := range map[string]string{
		"ecparam -genkey -name brainpoolP256r1":                            "no constant-time signer",
		"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP384r1": "no constant-time signer",
		"ecparam -genkey -name prime256v1 -param_enc explicit":             "named curve",
		"genpkey -algorithm X25519":                                        "not a key that can sign",
		"genpkey -algorithm Ed25519 -aes128 -pass pass:test":               "encrypted",
		"ecparam -name prime256v1":                                         "holds no private key",
	} {
		o.run(generate + " -out key")
		if _, err := specimen.ReadKey(o.path("key")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", generate, err, want)
		}
	}
}
