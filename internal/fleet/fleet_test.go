package fleet

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"golang.org/x/text/encoding/unicode"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestEveryExamplePolicyArrivesUnchanged(t *testing.T) {
	paths, _ := filepath.Glob("../../configs/policies/*.yaml")
	if len(paths) == 0 {
		t.Fatal("no examples")
	}
	for _, path := range paths {
		sent, err := policy.LoadConfig(path)
		if err != nil {
			t.Fatal(err)
		}
		data, err := policydata.Encode(sent, nil)
		var published policydata.Published
		if err = errors.Join(err, json.Unmarshal(data, &published)); err != nil {
			t.Fatal(err)
		}
		sent.NationalRules.Folder = ""
		if received, err := policy.DecodeConfig("policy", []byte(published.Text)); err != nil || !reflect.DeepEqual(received, sent) {
			t.Errorf("%s: %v\n%+v\n%+v", path, err, sent, received)
		}
	}
}

func TestAPublishedPolicyReadsNoFile(t *testing.T) {
	data, _ := json.Marshal(policydata.Published{Text: "national_rules: {country: DE, folder: " + t.TempDir() + "}"})
	if _, err := DecodePolicy(data); err == nil || !strings.Contains(err.Error(), "names a folder") {
		t.Fatal(err)
	}
}

func specimenCredential(t testing.TB) []byte {
	hub, key := ed25519.NewKeyFromSeed(make([]byte, 32)), ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))
	text, err := Credential{
		Gate: "A1", Access: Access{URLs: []string{"tls://127.0.0.1:4222"}}, Hub: hub.Public().(ed25519.PublicKey), Seed: key.Seed(),
		ClaimKey: []byte("key"), Pass: Sign(hub, PurposePass, Pass{"A1", key.Public().(ed25519.PublicKey)}),
	}.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestCredentialsAsPeopleCopyThem(t *testing.T) {
	text := specimenCredential(t)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(text)
	for name, copied := range map[string][]byte{"plain": text, "UTF-16": wide, "CRLF and blank lines": bytes.ReplaceAll(text, []byte("\n"), []byte(" \r\n\r\n"))} {
		if c, err := ParseCredential(copied); err != nil || c.Gate != "A1" {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := ParseCredential(text[:len(text)-70]); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("cut short: %v", err)
	}
	if _, err := LoadCredential(filepath.Join(t.TempDir(), "none")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("absent: %v", err)
	}
}

func TestAMessageIsValidForOnePurpose(t *testing.T) {
	public, key, _ := ed25519.GenerateKey(nil)
	sealed := Sign(key, SubjectAudit+"A", Batch{Oldest: 7})
	var batch Batch
	if err := Verify(public, SubjectAudit+"A", sealed, len(sealed), &batch); err != nil || batch.Oldest != 7 {
		t.Errorf("%v, %+v", err, batch)
	}
	if err := Verify(public, SubjectAudit+"B", sealed, len(sealed), &batch); !errors.Is(err, Forged) {
		t.Errorf("another subject: %v", err)
	}
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"hub": "tls://hub:4222", " NATS://Hub.Example:4333/ ": "tls://hub.example:4333", "[::1]:4222": "tls://[::1]:4222",
		"https://hub": "", "hub:0": "", "hub:99999": "", "a,b": "", "user:secret@hub": "", "": "",
	} {
		if got, err := CleanURL(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
}

// FuzzParseCredential also covers what else a gate is given: a policy and addresses.
func FuzzParseCredential(f *testing.F) {
	file := specimenCredential(f)
	_, encoded, _ := bytes.Cut(file, []byte(credentialLabel))
	body, err := base64.StdEncoding.AppendDecode(nil, encoded)
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{string(file), string(body), `{"text":"reuse_after: 5m","rules":["e30="]}`, "NATS://[::1]:4222/"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, file := range [][]byte{text, base64.StdEncoding.AppendEncode([]byte(credentialLabel), text)} {
			if c, err := ParseCredential(file); err == nil && (c.Gate != "A1" || len(c.Key()) != ed25519.PrivateKeySize) {
				t.Fatalf("a credential of gate %q, which no hub made", c.Gate)
			}
		}
		if p, err := DecodePolicy(text); err == nil && p.Version() == "" {
			t.Fatal("a policy with no version")
		}
		if address, err := CleanURL(string(text)); err == nil {
			if again, err := CleanURL(address); again != address {
				t.Fatalf("%q is cleaned to %q, and that to %q: %v", text, address, again, err)
			}
		}
	})
}
