package issuerapp

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/crypto/bcrypt"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

const password = "correct horse battery"

type object = specimen.Object

// desk is an app whose key is trusted, and a browser's cookie.
type desk struct {
	t       testing.TB
	app     *App
	mux     http.ServeMux
	dir     string
	journal bytes.Buffer
	cookie  string
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDesk(t testing.TB) *desk {
	d := &desk{t: t, dir: t.TempDir()}
	lab := &specimen.DIDKey{DID: "did:elsi:VATES-B1", Name: specimen.DIDKeyName, Key: k1.Generate()}
	document, err := lab.Document()
	must(t, err)
	must(t, os.WriteFile(filepath.Join(d.dir, "did.json"), document, 0o644))
	snapshot, _, err := syncer.Load(t.Context(), syncer.Config{}, d.dir, nil, filepath.Join(d.dir, "did.json"))
	must(t, err)
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	must(t, err)
	config := Config{DID: lab.DID, Key: filepath.Join(d.dir, "lab.key"), Name: "Utopia Lab", Country: "esp"}
	config.Operators = []Operator{{"desk-1", string(hash)}, {"desk-2", string(hash)}}
	config.SetDefaults()
	must(t, config.Validate())
	must(t, specimen.WriteKey(config.Key, lab.Key))
	basis := pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: policy.Default()}
	d.app, err = New(config, Host{
		StateDir: d.dir, Log: slog.New(slog.NewTextHandler(&d.journal, nil)),
		Verify: func(code string) pipeline.Verdict { return pipeline.Verify([]byte(code), basis, time.Now()) },
	})
	must(t, err)
	d.app.Mount(&d.mux)
	return d
}

// send makes a request such as "POST session". change may alter it first.
func (d *desk) send(route string, body any, change ...func(*http.Request)) *httptest.ResponseRecorder {
	method, name, _ := strings.Cut(route, " ")
	text, ok := body.([]byte)
	if !ok {
		text, _ = json.Marshal(body)
	}
	r := httptest.NewRequest(method, "https://island.test/issuer/api/"+name, bytes.NewReader(text))
	r.Header = http.Header{"Content-Type": {"application/json"}, "Origin": {"https://island.test"}, "Cookie": {d.cookie}}
	for _, f := range change {
		f(r)
	}
	w := httptest.NewRecorder()
	d.mux.ServeHTTP(w, r)
	return w
}

func (d *desk) want(status int, route string, body, into any) {
	d.t.Helper()
	w := d.send(route, body)
	if w.Code != status {
		d.t.Fatalf("%s: got %d, want %d: %s", route, w.Code, status, w.Body)
	}
	if into != nil {
		must(d.t, json.Unmarshal(w.Body.Bytes(), into))
	}
}

func (d *desk) signIn(name string) *desk {
	d.cookie = d.send("POST session", object{"name": name, "password": password}).Header().Get("Set-Cookie")
	return d
}

// form records a consent, and returns a negative test with some changes.
func (d *desk) form(changes object) object {
	d.t.Helper()
	form := object{
		"family": "Quixote", "given": "Zoraida", "born": "1971-03-29", "document": "PX7654321", "kind": "test",
		"method": "PCR", "result": "negative", "at": time.Now().Add(-time.Hour).Format(time.RFC3339),
	}
	d.want(http.StatusOK, "POST consent", object{"identified": true, "agreed": true}, &form)
	maps.Copy(form, changes)
	return form
}

func (d *desk) issuedLog() string {
	data, err := os.ReadFile(filepath.Join(d.dir, "issued.jsonl"))
	must(d.t, err)
	return string(data)
}

func read(t *testing.T, picture []byte) string {
	t.Helper()
	codes, err := imagefile.Codes(picture)
	if err != nil || len(codes) != 1 {
		t.Fatalf("%d codes, %v", len(codes), err)
	}
	return string(codes[0])
}

func TestEachFormOfTheCodeHoldsWhatWasEntered(t *testing.T) {
	d := newDesk(t).signIn("Desk-1 ")
	longAgo := time.Now().AddDate(0, -1, 0).Format(time.RFC3339)
	for _, c := range []struct {
		changes object
		name    string
		result  credential.Result
	}{
		{nil, "Quixote/Zoraida", credential.Green},
		{object{"method": "Antigen", "given": ""}, "Quixote", credential.Green},
		{object{"result": "positive"}, "Quixote/Zoraida", credential.Red},
		{object{"kind": "dose", "product": "Comirnaty", "number": 2, "total": 2, "at": longAgo}, "Quixote/Zoraida", credential.Green},
		{object{"kind": "dose", "product": "Comirnaty for infants", "number": 2, "total": 3, "at": longAgo}, "Quixote/Zoraida", credential.Red},
		{object{"family": ` <b>"O’Ne\il" [[1]]`, "given": "Jose\u0301\u00a0 # x: 𠮷"}, `<b>"O’Ne\il" [[1]]/José # x: 𠮷`, credential.Green},
		{object{"family": "null", "given": "علی\u200cرضا"}, "null/علی\u200cرضا", credential.Green},
	} {
		var codes issued
		d.want(http.StatusOK, "POST issue", d.form(c.changes), &codes)
		var parts []string
		for _, part := range codes.Series {
			parts = append(parts, read(t, part))
		}
		text := read(t, codes.Split)
		split, err := splitcode.Parse([]byte(text))
		must(t, err)
		merged, err := split.Merge(fmt.Appendf(nil, `{"payload": %s}`, codes.Object))
		must(t, err)
		if !strings.HasPrefix(text, "https://island.test/api/read/"+codes.ObjectID+"\n") {
			t.Errorf("the split code is %q", text)
		}
		for _, code := range []string{read(t, codes.Whole), strings.Join(parts, "\n"), string(merged)} {
			v := d.app.host.Verify(code)
			if !v.Valid || (v.Result == credential.Green) != (c.result == credential.Green) || v.Holder.Name != c.name || v.Holder.DocumentNumber != "PX7654321" {
				t.Errorf("%v: got %s (%s) for %+v", c.changes, v.Result, v.Message, v.Holder)
			}
		}
	}
}

func TestTheLongestFormCanBeShown(t *testing.T) {
	d, long := newDesk(t).signIn("desk-1"), func(letter string) string { return strings.Repeat(letter, maxText) }
	d.want(http.StatusOK, "POST issue", d.form(object{
		"family": long("𠮷"), "given": long("𠮶"), "document": long("𠮵"), "batch": long("𠮴"), "kind": "dose", "product": "Comirnaty", "number": 1, "total": 2,
	}), nil)
}

func TestTheLogHasWhoIssuedWhatAndNothingPersonal(t *testing.T) {
	d := newDesk(t).signIn("desk-2")
	must(t, os.WriteFile(filepath.Join(d.dir, "issued.jsonl"), []byte(`{"cut`), 0o600))
	form := d.form(nil)
	if answer := d.send("POST check", form).Body.String(); !strings.Contains(answer, `"green"`) || strings.Contains(answer, "eyJ") || d.issuedLog() != `{"cut` {
		t.Errorf("a check must issue nothing: %s", answer)
	}
	var codes issued
	d.want(http.StatusOK, "POST issue", form, &codes)
	var got record
	must(t, json.Unmarshal([]byte(strings.TrimPrefix(d.issuedLog(), "{\"cut\n")), &got, json.RejectUnknownMembers(true)))
	if got.Operator != "desk-2" || got.ID != codes.ID || got.ConsentAt.IsZero() || got.ConsentText != fmt.Sprintf("%x", sha256.Sum256([]byte(d.app.config.Consent))) {
		t.Errorf("got %+v", got)
	}
	for _, personal := range []string{"Quixote", "Zoraida", "1971-", "PX7654321", "negative", "FREE"} {
		if kept := d.issuedLog() + d.journal.String(); strings.Contains(kept, personal) {
			t.Errorf("%q is in %s", personal, kept)
		}
	}
}

func TestNothingIsIssuedThatCannotBeLoggedOrVerified(t *testing.T) {
	d := newDesk(t).signIn("desk-1")
	form, path := d.form(nil), filepath.Join(d.dir, "issued.jsonl")
	must(t, os.Remove(path))
	must(t, os.Mkdir(path, 0o700))
	d.want(http.StatusInternalServerError, "POST issue", form, nil)
	must(t, os.Remove(path))
	d.want(http.StatusOK, "POST issue", form, nil) // the consent was not used up

	d.app.signing.Signer.Key = k1.Generate()
	d.want(http.StatusServiceUnavailable, "POST issue", d.form(nil), nil)
	if strings.Count(d.issuedLog(), "\n") != 1 {
		t.Error(d.issuedLog())
	}
}

func TestAConsentIsForOneCredential(t *testing.T) {
	d := newDesk(t).signIn("desk-1")
	d.want(http.StatusUnprocessableEntity, "POST consent", object{"identified": true}, nil)
	d.want(http.StatusUnprocessableEntity, "POST consent", object{"agreed": true}, nil)
	d.want(http.StatusConflict, "POST issue", d.form(object{"consent": ""}), nil)
	form := d.form(nil)
	d.signIn("desk-2").want(http.StatusConflict, "POST issue", form, nil)
	d.signIn("desk-1")
	var taps sync.WaitGroup
	statuses := make([]int, 3)
	for i := range statuses {
		taps.Go(func() { statuses[i] = d.send("POST issue", form).Code })
	}
	taps.Wait()
	if slices.Sort(statuses); !slices.Equal(statuses, []int{http.StatusOK, http.StatusConflict, http.StatusConflict}) {
		t.Errorf("got %v", statuses)
	}
}

func TestAWrongFieldIsNamed(t *testing.T) {
	d := newDesk(t).signIn("desk-1")
	in := func(span time.Duration) string { return time.Now().Add(span).Format(time.RFC3339) }
	for _, c := range []struct {
		changes object
		fields  string
	}{
		{object{"family": " ", "document": ""}, "document family"},
		{object{"family": "A/B", "given": "C\u202eD"}, "family given"},
		{object{"given": strings.Repeat("x", maxText+1)}, "given"},
		{object{"born": "1971-02-30"}, "born"},
		{object{"born": in(72 * time.Hour)[:10]}, "born"},
		{object{"at": in(time.Hour)}, "at"},
		{object{"at": in(-7 * 24 * time.Hour)}, "at"},
		{object{"at": ""}, "at"},
		{object{"method": "", "result": "FREE"}, "method result"},
		{object{"kind": "dose", "product": "Water", "total": 10}, "number product total"},
		{object{"kind": "recovery"}, "kind"},
	} {
		var got refusal
		d.want(http.StatusUnprocessableEntity, "POST issue", d.form(c.changes), &got)
		if fields := strings.Join(slices.Sorted(maps.Keys(got.Fields)), " "); fields != c.fields {
			t.Errorf("%v: got %v", c.changes, got.Fields)
		}
	}
}

func TestOnlyTheSignedInPageIsAnswered(t *testing.T) {
	d := newDesk(t).signIn("desk-1")
	for _, attribute := range []string{"HttpOnly", "Secure", "SameSite=Strict"} {
		if !strings.Contains(d.cookie, attribute) {
			t.Errorf("the cookie lacks %s", attribute)
		}
	}
	form := d.form(nil)
	for header, status := range map[string]int{
		"Origin: https://other.test":  http.StatusForbidden,
		"Origin: null":                http.StatusForbidden,
		"Sec-Fetch-Site: same-site":   http.StatusForbidden,
		"Content-Type: text/plain":    http.StatusUnsupportedMediaType,
		"Cookie: " + cookieName + "=": http.StatusUnauthorized,
	} {
		name, value, _ := strings.Cut(header, ": ")
		if got := d.send("POST issue", form, func(r *http.Request) { r.Header.Set(name, value) }).Code; got != status {
			t.Errorf("%s: got %d, want %d", header, got, status)
		}
	}
	d.want(http.StatusBadRequest, "POST issue", d.form(object{"iss": "did:elsi:VATES-B2"}), nil)
	d.want(http.StatusRequestEntityTooLarge, "POST issue", d.form(object{"given": strings.Repeat("x", maxBody)}), nil)
	d.want(http.StatusOK, "DELETE session", nil, nil)
	for _, route := range []string{"GET session", "POST consent", "POST check", "POST issue"} {
		d.want(http.StatusUnauthorized, route, form, nil)
	}
	if d.issuedLog() != "" {
		t.Error(d.issuedLog())
	}
}

func TestSessionsAndConsentsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDesk(t).signIn("desk-1")
		time.Sleep(maxIdle)
		d.want(http.StatusUnauthorized, "GET session", nil, nil)
		form := d.signIn("desk-1").form(nil)
		for start := time.Now(); time.Since(start) < maxSession; time.Sleep(maxIdle / 2) {
			if d.want(http.StatusOK, "GET session", nil, nil); time.Since(start) == consentLasts {
				d.want(http.StatusConflict, "POST check", form, nil)
			}
		}
		d.want(http.StatusUnauthorized, "GET session", nil, nil)
	})
}

func TestGuessesAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDesk(t)
		from := func(n int, name, password string) int {
			return d.send("POST session", object{"name": name, "password": password}, func(r *http.Request) { r.RemoteAddr = fmt.Sprintf("192.0.2.%d:1", n) }).Code
		}
		for range signInBurst / 2 {
			if a, b := from(1, "desk-1", "wrong"), from(1, "nobody", password); a != http.StatusUnauthorized || b != a {
				t.Fatalf("got %d and %d", a, b)
			}
		}
		if same, other := from(1, "desk-1", password), from(2, "desk-1", password); same != http.StatusTooManyRequests || other != http.StatusOK {
			t.Errorf("the right password got %d from the guesser's address, and %d from another", same, other)
		}
		start := time.Now()
		for n := range 20 {
			from(10+n, "desk-1", "wrong")
		}
		if took := time.Since(start); took != 10*time.Second {
			t.Errorf("guesses from many addresses took %s", took)
		}
		if got := from(1, "desk-1", password); got != http.StatusOK || strings.Contains(d.journal.String(), "nobody") {
			t.Errorf("after a wait: %d, with the log %s", got, &d.journal)
		}
	})
}

func TestHashPassword(t *testing.T) {
	hash, err := HashPassword("contrasen\u0303a larga")
	must(t, err)
	if o := (&Operator{"a", hash}); o.Validate() != nil || !o.hasPassword("contraseña larga") {
		t.Error("the hash does not fit its password")
	}
	for _, weak := range []string{"", "elevenchars", strings.Repeat("x", maxPassword+1)} {
		if _, err := HashPassword(weak); err == nil {
			t.Errorf("%q is accepted", weak)
		}
	}
}

// FuzzForm checks that a form is refused by field, or else signed with the name as it was normalised.
func FuzzForm(f *testing.F) {
	f.Add("Quixote", "Zoraida", "PX1", "1971-03-29")
	f.Add("// a", "\u2028`", "\"[[2]]", "1900-01-01")
	d := newDesk(f).signIn("desk-1")
	f.Fuzz(func(t *testing.T, family, given, document, born string) {
		now := time.Now()
		entered := form{Family: family, Given: given, Document: document, Born: born, Kind: "test", Method: "PCR", Result: "negative", At: now.Format(time.RFC3339)}
		if entered.validate(&d.app.config, now) != nil {
			return
		}
		content, err := entered.content(&d.app.config, "id", now)
		must(t, err)
		jwt, _, err := content.Sign(d.app.signing)
		must(t, err)
		if v := d.app.host.Verify(jwt); !v.Valid || v.Holder.Name != strings.TrimSuffix(entered.Family+"/"+entered.Given, "/") {
			t.Errorf("%s for %+v", v.Message, v.Holder)
		}
	})
}
