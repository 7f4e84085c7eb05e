package enroll

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/jwt/v2"

	"github.com/sealgate/sealgate/internal/fleet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func enroll(a *Authority, name string, replace bool) (credential *fleet.Credential, err error) {
	err = a.Enroll(name, fleet.Access{URLs: []string{"tls://127.0.0.1:4222"}}, replace, func(text []byte) (err error) {
		credential, err = fleet.ParseCredential(text)
		return err
	})
	return credential, err
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

func TestStateSurvivesARestart(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	if gates, err := GatesIn(dir); gates != nil || err != nil {
		t.Fatalf("before the first start: %v, %v", gates, err)
	}
	first := must(Open(dir))
	credential, serial := must(enroll(first, "A1", false)), must(first.NextSerial(100))

	second := must(Open(dir))
	if !credential.Hub.Equal(second.Key().Public()) || second.Key().Equal(must(Open(t.TempDir())).Key()) {
		t.Error("the hub's key must stay the same, and differ from another fleet's")
	}
	if gates := must(second.Gates()); len(gates) != 1 || !gates[0].Key.Equal(credential.Key().Public()) {
		t.Errorf("the registry has %v", gates)
	}
	if next := must(second.NextSerial(0)); serial <= 100 || next <= serial {
		t.Errorf("serial %d follows %d", next, serial)
	}
	if mode := must(os.Stat(filepath.Join(dir, identityFile))).Mode().Perm(); mode != 0o600 {
		t.Errorf("the secret has mode %o", mode)
	}
}

func TestARefusedChangeLeavesTheRegistry(t *testing.T) {
	a := must(Open(t.TempDir()))
	must(enroll(a, "north", false))
	for name, words := range map[string]string{"NORTH": "--replace", "Hub": "cannot name", "a.b": "cannot name", "": "cannot name"} {
		_, err := enroll(a, name, false)
		wantError(t, err, words)
	}
	wantError(t, a.Enroll("north", fleet.Access{}, true, func([]byte) error { return errors.New("disk full") }), "disk full")
	wantError(t, a.Revoke("nort"), "did you mean north")
	if gates := must(a.Gates()); len(gates) != 1 || !gates[0].Revoked.IsZero() {
		t.Errorf("the registry has %v", gates)
	}
}

func TestTheAccountRevokesReplacedAndRevokedGates(t *testing.T) {
	a := must(Open(t.TempDir()))
	replaced, revoked := must(enroll(a, "A1", false)), must(enroll(a, "A2", false))
	current := must(enroll(a, "A1", true))
	if err := errors.Join(a.Revoke("a2"), a.Revoke("A2")); err != nil {
		t.Fatal(err)
	}
	account := must(jwt.DecodeAccountClaims(must(a.Account(must(a.Gates()))).JWT))
	for credential, want := range map[*fleet.Credential]bool{replaced: true, revoked: true, current: false} {
		user := must(jwt.DecodeUserClaims(must(jwt.ParseDecoratedJWT([]byte(credential.Access.Login)))))
		if !account.DidSign(user) || account.IsClaimRevoked(user) != want {
			t.Errorf("%s: want a user of the account, with revoked = %v", credential.Gate, want)
		}
	}
}

func TestDamagedStateIsNotReplaced(t *testing.T) {
	for _, c := range []struct{ file, content, want string }{ // no content deletes the file
		{identityFile, "", "is missing"},
		{identityFile, "{", "is damaged"},
		{identityFile, `{"format": 1, "secret": "AAAA"}`, "is damaged"},
		{identityFile, `{"format": 2}`, "has format 2"},
		{registryFile, "", "restore it from a backup"},
		{registryFile, "{}", "is damaged"},
	} {
		dir := t.TempDir()
		must(Open(dir))
		path := filepath.Join(dir, c.file)
		must(0, os.Remove(path))
		if c.content != "" {
			must(0, os.WriteFile(path, []byte(c.content), 0o600))
		}
		a, err := Open(dir)
		if err == nil {
			_, err = enroll(a, "A1", false)
		}
		wantError(t, err, c.want)
		if after, _ := os.ReadFile(path); string(after) != c.content {
			t.Errorf("%s was rewritten", c.file)
		}
	}
}

func TestAServerCertificateIsValidForItsNamesOnly(t *testing.T) {
	a := must(Open(t.TempDir()))
	certificate, key, err := a.Certify("nats1.example", "192.0.2.1")
	if err != nil {
		t.Fatal(err)
	}
	leaf, roots := must(tls.X509KeyPair(certificate, key)).Leaf, x509.NewCertPool()
	roots.AppendCertsFromPEM(a.CAPEM())
	for name, want := range map[string]bool{ServerName: true, "nats1.example": true, "192.0.2.1": true, "nats2.example": false} {
		if _, err := leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: name}); (err == nil) != want {
			t.Errorf("%s: got %v, want valid = %v", name, err, want)
		}
	}
}
