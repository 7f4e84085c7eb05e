package parse_test

import (
	"archive/zip"
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"math/big"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/sharedtest"
	"github.com/sealgate/sealgate/internal/specimen"
	"github.com/sealgate/sealgate/internal/trust/content"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

type object = trusttest.Object

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

var (
	signed = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	csca   = trusttest.CA("UT", "CSCA")
	signer = trusttest.Issue(csca, specimen.BarcodeSigner("01"))
	crl    = must(csca.CRL(signed, signed.AddDate(1, 0, 0), signer))
	list   = trusttest.MasterList(trusttest.ListSigner(csca), signed, csca.Certificate.Raw)
)

func nobody(pki.Name) []*pki.Certificate { return nil }

// texts has a file of each kind that is text.
var texts = map[string][]byte{
	"bundle.crt":  slices.Concat([]byte("subject=CSCA\n"), csca.PEM(), signer.PEM(), pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: crl})),
	"1A9.PCF.pem": specimen.NewCREDKey("").PEM(),
	"base64.txt":  []byte(trusttest.Base64(csca.Certificate.Raw)),
	"pkd.ldif":    slices.Concat([]byte("version: 1\n\n"), trusttest.LDIFEntry("pkdMasterListContent", list), trusttest.LDIFEntry("certificateRevocationList;binary", crl)),
	"did.json":    trusttest.JSON(trusttest.DIDDocument("did:web:a.invalid", csca)),
	"who.json":    trusttest.JSON(trusttest.GDHCN(csca.Key, "did:web:a.invalid:trustlist", signed, trusttest.Listed{Certificate: signer.Certificate.Raw, Domain: "DCC", Usage: "DSC"})),
	"vci.json": trusttest.JSON(object{"time": signed, "issuerInfo": []object{{
		"issuer": object{"iss": "https://a.invalid"}, "keys": []object{trusttest.JWK(csca, "k")}, "crls": []object{{"kid": "k", "method": "rid", "rids": []string{"a", "b.5"}}},
	}}}),
	"deny.txt": []byte("# why\nsigner AAAAAAAAAAA=\ncertificate URN:UVCI:01:UT:1#A\n"),
}

func read(t *testing.T, name string, data []byte) *parse.Document {
	t.Helper()
	d, err := parse.File(name, data)
	if err == nil {
		err = errors.Join(d.AdmitCRLs(parse.Authorities(nobody).With(d))...)
	}
	if err != nil || d.Empty() || d.Memo.Notes != nil || d.Faults != nil {
		t.Fatalf("%s: %v, %+v", name, err, d)
	}
	return d
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for name, clean := range texts {
		want, _ := read(t, name, clean).Encode("")
		crlf := bytes.ReplaceAll(clean, []byte("\n"), []byte("\r\n"))
		for how, data := range map[string][]byte{
			"CRLF": crlf, "CR": bytes.ReplaceAll(clean, []byte("\n"), []byte("\r")), "BOM": append([]byte("\ufeff"), clean...),
			"UTF-16":      must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
			"blank lines": slices.Concat([]byte("\n\n"), clean, []byte("\n \n")),
			"no last LF":  bytes.TrimSpace(clean),
			"zipped":      trusttest.Zip(map[string][]byte{"folder/" + name: clean, "README": []byte("hello there")}),
		} {
			if got, _ := read(t, strings.ToLower(name), data).Encode(""); got.Hash != want.Hash {
				t.Errorf("%s saved with %s reads differently", name, how)
			}
		}
	}
	indented := bytes.ReplaceAll(csca.PEM(), []byte("\n"), []byte("  \n    "))
	for _, data := range [][]byte{indented, append(bytes.Clone(csca.Certificate.Raw), "\r\n"...), list} {
		if keys := read(t, "x", data).Part.Keys; len(keys) != 1 || !bytes.Equal(keys[0].DER, csca.Certificate.Raw) {
			t.Errorf("got %+v", keys)
		}
	}
}

func TestAP7BBundleFromOpenSSL(t *testing.T) {
	command := exec.Command(sharedtest.Tool(t, "openssl"), "crl2pkcs7", "-nocrl", "-certfile", "/dev/stdin")
	command.Stdin = bytes.NewReader(append(csca.PEM(), signer.PEM()...))
	if count := read(t, "all.p7b", must(command.Output())).Part.Count(); count != (content.Count{Signers: 1, Authorities: 1}) {
		t.Errorf("got %+v", count)
	}
}

func TestABadBlockIsSkippedWithItsLine(t *testing.T) {
	first := csca.PEM()
	d := must(parse.File("all.pem", slices.Concat(first, []byte("-----BEGIN CERTIFICATE-----\n!!\n-----END CERTIFICATE-----\n"), signer.PEM())))
	line := strconv.Itoa(bytes.Count(first, []byte("\n")) + 1)
	if len(d.Part.Keys) != 2 || len(d.Memo.Notes) != 1 || !strings.HasPrefix(d.Memo.Notes[0], "line "+line+":") {
		t.Errorf("%d keys, with the notes %q", len(d.Part.Keys), d.Memo.Notes)
	}
}

func TestWhatIsNotTrustIsNamed(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	must(archive.CreateRaw(&zip.FileHeader{Name: "big.ml", Method: zip.Deflate, UncompressedSize64: 1 << 40}))
	must(0, archive.Close())
	for name, c := range map[string]struct {
		data  []byte
		words string
	}{
		"a.zip":      {bomb.Bytes(), "limit of 256 MiB"},
		"a.der":      {csca.Certificate.Raw[:200], "cut short"},
		"a.crl":      {[]byte("<html>Log in</html>"), "web page"},
		"a.ml":       {bytes.Replace(list, []byte("CSCA"), []byte("CSCB"), 1), "fails its own signature"},
		"a.json":     {[]byte("{\n\"id\": \"did:web:a\",\n\"verificationMethod\": [{"), "line 3"},
		"twice.json": {[]byte(`{"id": "did:web:a", "id": "did:web:b"}`), "duplicate"},
		"a.ldif":     {[]byte("dn: cn=a\nchangetype: delete\n"), "complete download"},
		"other.json": {[]byte(`{"id": 7}`), parse.ErrStray.Error()},
		"notes.txt":  {[]byte("0 keys here\n"), parse.ErrStray.Error()},
	} {
		if _, err := parse.File(name, c.data); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: the error is %v, want one with %q", name, err, c.words)
		}
	}
}

func TestTheNameOfAKeyFileIsItsID(t *testing.T) {
	for file, id := range map[string]string{
		"keys/1a9.pcf.PEM": "1A9.PCF", "KEYS.EXAMPLE.ORG": "KEYS.EXAMPLE.ORG", "a.org%2Fhubfs%2fpub.pem": "A.ORG/HUBFS/PUB",
		"1A9.PCF.pem.txt": "1A9.PCF", "KEYS.EXAMPLE.PUB.pem": "KEYS.EXAMPLE.PUB",
	} {
		if got := parse.CREDID(file); got != id {
			t.Errorf("%s is for %s, want %s", file, got, id)
		}
	}
}

func TestEachEncodingOfADIDsKey(t *testing.T) {
	public, _, _ := ed25519.GenerateKey(nil)
	base58 := func(data []byte) string {
		const digits, alphabet = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUV", "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
		zeros := strings.Repeat("1", len(data)-len(bytes.TrimLeft(data, "\x00")))
		return zeros + strings.Map(func(r rune) rune { return rune(alphabet[strings.IndexRune(digits, r)]) }, new(big.Int).SetBytes(data).Text(58))
	}
	want, _ := pem.Decode(trusttest.PublicPEM(public))
	for _, method := range []object{
		{"type": "Ed25519VerificationKey2018", "publicKeyBase58": base58(public)},
		{"type": "Ed25519VerificationKey2018", "publicKeyHex": hex.EncodeToString(public)},
		{"type": "Multikey", "publicKeyMultibase": "z" + base58(append([]byte{0xed, 1}, public...))},
		{"publicKeyPem": string(trusttest.PublicPEM(public))},
	} {
		method["id"] = "#k"
		foreign := object{"id": "did:web:b#k", "publicKeyJwk": trusttest.JWK(csca, "")}
		d, err := parse.DID(trusttest.JSON(object{"id": "did:web:a", "verificationMethod": []object{method, foreign}}), "did:web:a")
		if err != nil || len(d.Part.Keys) != 1 || !bytes.Equal(d.Part.Keys[0].DER, want.Bytes) {
			t.Errorf("%v: %v, %+v", method, err, d)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, data := range texts {
		f.Add(data)
	}
	for _, data := range [][]byte{list, crl, csca.Certificate.Raw, trusttest.Zip(map[string][]byte{"a": list})} {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := parse.File("KEY.pem", data)
		if err != nil {
			return
		}
		d.AdmitCRLs(parse.Authorities(nobody).With(d))
		ref, encoded := d.Encode("part")
		index, err := content.Compile([]content.Ref{ref}, func(content.Hash) ([]byte, error) { return encoded, nil })
		if err != nil {
			t.Fatal(err)
		}
		for i := range index.Entries {
			if key, _ := index.Entries[i].Parse(); key == nil || key.Fingerprint() != index.Entries[i].Fingerprint {
				t.Errorf("key %d does not come back as it went in", i)
			}
		}
	})
}

// FuzzDownload holds that nothing gets in under an anchor that signed nothing.
func FuzzDownload(f *testing.F) {
	for _, data := range texts {
		f.Add(data)
	}
	g := trusttest.NewGateway()
	member := g.Join("UT")
	for _, data := range [][]byte{list, crl, trusttest.JSON(g.Entries), []byte(member.Batch("a", "", "UCI", trusttest.Hash("a")).CMS)} {
		f.Add(data)
	}
	anchors := must(parse.Anchors(trusttest.CA("UT", "CSCA").PEM()))
	f.Fuzz(func(t *testing.T, data []byte) {
		var errs [7]error
		var entries []parse.GatewayEntry
		_, errs[0] = parse.MasterLists(data, parse.Pins{Anchors: anchors, Now: signed, Authorities: nobody, Withdrawn: func(*pki.Certificate) bool { return false }})
		_, errs[1] = parse.CRLs(data, func(pki.Name) []*pki.Certificate { return []*pki.Certificate{anchors[0].Certificate} })
		_, _, errs[2] = parse.TrustList(data, anchors, false, nil)
		_, _, errs[3] = parse.Directory(data, data[:min(len(data), 72)], anchors)
		_ = parse.JSON(data, &entries) // what it could read goes on
		_, _, errs[4] = parse.NewGateway(entries, anchors)
		_, errs[5] = new(parse.Gateway).Batch(data)
		if d, err := new(parse.Gateway).Rules(data, ""); err != nil || d.Empty() {
			errs[6] = errors.New("no rule")
		}
		if i := slices.Index(errs[:], nil); i >= 0 {
			t.Errorf("reader %d accepted it", i)
		}
		if found, err := parse.Anchors(data); err == nil && (len(found) == 0 || found[0].Key == nil) {
			t.Error("an anchor file with no key was accepted")
		}
	})
}
