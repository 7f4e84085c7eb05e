package parse_test

import (
	"archive/zip"
	"bytes"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"math/big"
	"os/exec"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/model"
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
	"rids.json": trusttest.JSON(object{"kid": "k", "method": "rid", "ctr": 1, "rids": []string{"a", "b.5"}}),
	"rsa.pem":   pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&rsa.PublicKey{N: new(big.Int).SetBit(big.NewInt(1), 2047, 1), E: 3})}),
	"all.p7b":   pem.EncodeToMemory(&pem.Block{Type: "PKCS7", Bytes: trusttest.P7B(csca.Certificate.Raw, crl)}),
	"deny.txt":  []byte("# why\nsigner AAAAAAAAAAA=\ncertificate URN:UVCI:01:UT:1#A\n"),
}

func read(t *testing.T, name string, data []byte) *parse.Document {
	t.Helper()
	d, err := parse.File(name, data)
	if err == nil {
		err = errors.Join(d.VerifyCRLs(parse.Authorities(nobody).With(d))...)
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
			"UTF-16":          must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
			"blank lines":     slices.Concat([]byte("\n\n"), clean, []byte("\n \n")),
			"trailing spaces": bytes.ReplaceAll(clean, []byte("\n"), []byte(" \t\n")),
			"no last LF":      bytes.TrimSpace(clean),
			"zipped":          trusttest.Zip(map[string][]byte{"folder/" + name: clean, "README": []byte("hello there")}),
		} {
			if got, _ := read(t, strings.ToLower(name), data).Encode(""); got.Hash != want.Hash {
				t.Errorf("%s saved with %s reads differently", name, how)
			}
		}
	}
	pasted := bytes.ReplaceAll(texts["deny.txt"], []byte("URN"), []byte("\u200bURN"))
	if !reflect.DeepEqual(read(t, "x", pasted).Part, read(t, "x", texts["deny.txt"]).Part) {
		t.Error("an invisible character changes what is blocked")
	}
	indented := bytes.ReplaceAll(csca.PEM(), []byte("\n"), []byte("  \n    "))
	for _, data := range [][]byte{indented, append(bytes.Clone(csca.Certificate.Raw), "\r\n"...), list} {
		if keys := read(t, "x", data).Part.Keys; len(keys) != 1 || !bytes.Equal(keys[0].DER, csca.Certificate.Raw) {
			t.Errorf("got %+v", keys)
		}
	}
}

// A key for encryption makes no signature (RFC 7517 section 4.2), and one whose
// private half is published makes anyone's.
func TestOnlyAPublicJWKForSigningCounts(t *testing.T) {
	for member, value := range map[string]string{"use": "enc", "d": "AQ"} {
		jwk := trusttest.JWK(signer, "k")
		jwk[member] = value
		for kind, file := range map[string]object{
			"a CRED key":     jwk,
			"a DID document": {"id": "did:web:a.invalid", "verificationMethod": []object{{"id": "#k", "publicKeyJwk": jwk}}},
			"a directory":    {"issuerInfo": []object{{"issuer": object{"iss": "https://a.invalid"}, "keys": []object{jwk}}}},
		} {
			if _, err := parse.File("k.json", trusttest.JSON(file)); err == nil {
				t.Errorf("%s with %q is trusted", kind, member)
			}
		}
		if _, err := parse.Anchors(trusttest.JSON(jwk)); err == nil {
			t.Errorf("an anchor with %q is pinned", member)
		}
		// A set may rightly hold keys for other uses.
		anchors, _ := parse.Anchors(trusttest.JSON(object{"keys": []object{jwk, trusttest.JWK(csca, "a")}}))
		if want := map[string]int{"use": 1}[member]; len(anchors) != want {
			t.Errorf("a set with %q gives %d anchors, want %d", member, len(anchors), want)
		}
	}
}

func TestALargeTextTakesNoMoreThanItsOwnSize(t *testing.T) {
	crlf := bytes.Repeat([]byte(strings.Repeat("A", 64)+"\r\n"), 1<<14)
	for name, data := range map[string][]byte{
		"PEM":    slices.Concat([]byte("-----BEGIN X509 CRL-----\r\n"), crlf, []byte("-----END X509 CRL-----\r\n")),
		"Base64": slices.Concat([]byte("MIIB"), crlf),
		"LDIF":   slices.Concat([]byte("dn: x\r\nuserCertificate;binary:: MIIBA"), bytes.ReplaceAll(crlf, []byte("\n"), []byte("\n "))),
		"UTF-16": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(slices.Concat([]byte("MIIB"), crlf))),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := parse.File("large.crl", data)
		runtime.ReadMemStats(&after)
		if took := after.TotalAlloc - before.TotalAlloc; err == nil || took > uint64(len(data)) {
			t.Errorf("%s: %d bytes took %d, with the error %v", name, len(data), took, err)
		}
	}
}

// RFC 2849 lets a line be folded anywhere.
func TestAnLDIFMayBeFoldedWithinAName(t *testing.T) {
	folded := "dn: x\r\n# a\r\n comment\r\npkdMaster\r\n ListContent:\r\n : " + trusttest.Base64(list) + "\r\n"
	if keys := read(t, "x", []byte(folded)).Part.Keys; len(keys) != 1 {
		t.Errorf("got %d keys", len(keys))
	}
}

func TestAP7BBundleFromOpenSSL(t *testing.T) {
	command := exec.Command(testkit.Tool(t, "openssl"), "crl2pkcs7", "-nocrl", "-certfile", "/dev/stdin")
	command.Stdin = bytes.NewReader(append(csca.PEM(), signer.PEM()...))
	if count := read(t, "all.p7b", must(command.Output())).Part.Count(); count != (model.Count{Signers: 1, Authorities: 1}) {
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
		"other.json": {[]byte(`{"id": 7}`), parse.ErrUnknownKind.Error()},
		"SHA256SUMS": {[]byte("0a0" + strings.Repeat("f", 200)), parse.ErrUnknownKind.Error()},
		"jwks.json":  {trusttest.JSON(object{"keys": []object{trusttest.JWK(csca, "k")}}), "does not say whose keys"},
		"latin.json": {[]byte("{\n\"id\": \"caf\xe9\"}"), "line 2: the JSON is not in UTF-8"},
		"a.csr":      {pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: crl}), "a request for a certificate"},
		"zeros.pem":  {make([]byte, 700), "only zeros"},
		"cut.ldif":   {append(trusttest.LDIFEntry("pkdMasterListContent", list), "dn: cn=the n"...), "ends within an entry"},
		"deep.json":  {[]byte(`{"a":` + strings.Repeat("[", 32)), "deeper than the limit of 32"},
		"wide.json":  {[]byte(`{"a":[` + strings.Repeat("0,", 1<<20)), "more values than the limit"},
		"keys.json":  {[]byte(`{"id":"did:a:b","publicKey":[` + strings.Repeat(`"",`, 1<<16) + `""]}`), "more keys than the limit"},
		"many.pem":   {bytes.Repeat([]byte("-----BEGIN "), 1<<19+1), "more objects than the limit"},
		"many.der":   {append(bytes.Clone(crl), bytes.Repeat([]byte{0x30, 0}, 1<<19)...), "more objects than the limit"},
		"many.zip":   {append([]byte("PK\x03\x04"), bytes.Repeat([]byte("PK\x01\x02"), 1<<18+1)...), "more files than the limit"},
		"notes.txt":  {[]byte("0 keys here\n"), parse.ErrUnknownKind.Error()},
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
	for _, data := range [][]byte{list, crl, csca.Certificate.Raw, trusttest.Zip(map[string][]byte{"a": list}), trusttest.PrivatePEM(csca.Key)} {
		f.Add(data)
	}
	for member, key := range map[string]string{
		"publicKeyHex": strings.Repeat("11", 32), "publicKeyBase58": strings.Repeat("5", 44),
		"publicKeyMultibase": "z6Mk" + strings.Repeat("j", 44), "publicKeyPem": string(texts["rsa.pem"]),
	} {
		method := object{"id": "#k", "type": "Ed25519VerificationKey2018", member: key}
		f.Add(trusttest.JSON(object{"didDocument": object{"id": "did:web:a.invalid", "publicKey": []object{method}, "assertionMethod": []string{"#k"}}}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for rest := parse.StrictPEM(data); len(rest) > 0; {
			var block *pem.Block
			if block, rest = pem.Decode(rest); block == nil {
				t.Fatal("encoding/pem cannot read what was made for it")
			}
		}
		if d, err := parse.DID(data, "did:web:a.invalid"); err == nil && d.Part.Keys[0].Issuer != "did:web:a.invalid" {
			t.Error("a DID was given another's key")
		}
		if d, err := (parse.WantedCRL{KID: "k", Version: 1}).Read(data); err == nil && d.Part.Keys != nil {
			t.Error("a revocation list brought a key")
		}
		d, err := parse.File("KEY.pem", data)
		if err != nil {
			return
		}
		d.VerifyCRLs(parse.Authorities(nobody).With(d))
		ref, encoded := d.Encode("part")
		index, err := model.Compile([]model.Ref{ref}, func(model.Hash) ([]byte, error) { return encoded, nil })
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
	_, dsc := member.Signer("DSC")
	for _, value := range []any{
		[]trusttest.Entry{dsc}, object{"GR-UT-1": []object{{"cms": member.Rule([]byte(`{"Country": "UT"}`))}}},
		object{"valueSetId": "a", "valueSetValues": object{"b": 1}}, object{"keys": []object{trusttest.JWK(csca, "k")}},
		object{"country": "UT", "kid": "AAAA", "hashType": "UCI", "entries": []object{{"hash": trusttest.Hash("a")}}},
	} {
		f.Add(trusttest.JSON(value))
	}
	anchors := must(parse.Anchors(trusttest.CA("UT", "CSCA").PEM()))
	// A member of another gateway signs the input, so that it gets past the signature.
	var listed []parse.GatewayEntry
	other := trusttest.NewGateway()
	uploader := other.Join("UT")
	must(0, parse.JSON(trusttest.JSON(other.Entries), &listed))
	gateway, _, _ := parse.NewGateway(listed, must(parse.Anchors(other.Anchor.PEM())))
	f.Fuzz(func(t *testing.T, data []byte) {
		if bytes.Contains(data, []byte("hashType")) {
			if d, err := gateway.Batch([]byte(uploader.Rule(data))); err == nil && d.Part.Lists[0].Country != "UT" {
				t.Error("a member revoked for another country")
			}
		}
		if d := new(parse.Document); d.ValueSet(data) == nil && d.Empty() {
			t.Error("a value set was accepted and not kept")
		}
		var errs [7]error
		var entries []parse.GatewayEntry
		_, errs[0] = parse.MasterLists(data, parse.Pins{Anchors: anchors, Now: signed, Authorities: nobody, Withdrawn: func(*pki.Certificate) bool { return false }})
		_, errs[1] = parse.CRLs(data, func(pki.Name) []*pki.Certificate { return []*pki.Certificate{anchors[0].Certificate} })
		_, _, errs[2] = parse.TrustList(data, anchors, false, parse.Selection{Domains: []string{"DCC"}, Deny: []string{"XXH"}})
		_, _ = parse.ReadMembers(data)
		_, errs[3] = parse.Directory(data, data[:min(len(data), 72)], anchors)
		_ = parse.JSON(data, &entries) // what it could read goes on
		_, _, errs[4] = parse.NewGateway(entries, anchors)
		if !must(gateway.Signers(entries, func() error { return nil })).Empty() {
			t.Error("a signer was accepted")
		}
		_, errs[5] = gateway.Batch(data)
		if d, err := gateway.Rules(data, ""); err != nil || d.Empty() {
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
