package phone_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/safeisland/phone/engine"
	"github.com/sealgate/sealgate/internal/safeisland/relay"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// device is the engine as a page uses it.
type device struct {
	t      *testing.T
	engine engine.Engine
	now    time.Time
	used   engine.Used
}

func newDevice(t *testing.T, policy, ownRelay string) *device {
	t.Helper()
	d := &device{t: t, now: time.Now()}
	d.ask(engine.Request{Do: "trust", Key: public, Relay: ownRelay}, signed(t, must(trustOf(t, theWorld().folder).Standalone("")), policyOf(t, policy)))
	t.Cleanup(d.reset)
	return d
}

func (d *device) try(r engine.Request, data []byte) (a engine.Answer) {
	d.t.Helper()
	r.At, r.Used = d.now, d.used
	text, _ := d.engine.Call(d.t.Context(), must(json.Marshal(r)), data)
	if check(d.t, json.Unmarshal(text, &a)); a.Used != nil {
		d.used = a.Used
	}
	return a
}

func (d *device) ask(r engine.Request, data []byte) engine.Answer {
	d.t.Helper()
	a := d.try(r, data)
	if a.Error != "" {
		d.t.Fatalf("%s: %s", r.Do, a.Error)
	}
	return a
}

func (d *device) reset() { d.ask(engine.Request{Do: "reset"}, nil) }

// sees returns the verifier's reason for each code in turn, or "" where it gives no verdict.
func (d *device) sees(codes ...string) (reasons []string) {
	d.t.Helper()
	for _, code := range codes {
		reason := ""
		if v := d.ask(engine.Request{Do: "check", Width: frameWidth}, frameWith(code).Pix).Verdict; v != nil {
			reason = string(v.Reason)
		}
		reasons = append(reasons, reason)
	}
	return reasons
}

func (d *device) receive(files ...[]byte) (cards []engine.Card) {
	d.t.Helper()
	for _, file := range files {
		cards = append(cards, d.ask(engine.Request{Do: "receive"}, file).Cards...)
	}
	return cards
}

const anyPolicy = "timeout: 1m"

func TestWalletKeepsWhatIsValidAndShowsItAgain(t *testing.T) {
	d, w := newDevice(t, anyPolicy, ""), theWorld()
	long := w.Card("long")
	long["padding"] = w.code("dcc-test")
	samples := append(slices.Clone(w.samples),
		specimen.Sample{Name: "boarding pass", Text: specimen.BoardingPass(d.now), Reason: credential.ReasonOK},
		specimen.Sample{Name: "long card", Text: must(w.CardKey.SHC(long)), Reason: credential.ReasonOK},
		specimen.Sample{Name: "web address", Text: "https://example.org", Reason: credential.ReasonUnsupported})
	for _, s := range samples {
		cards := d.receive([]byte(s.Text))
		valid := s.Reason == credential.ReasonOK || s.Reason == credential.ReasonPolicy
		if len(cards) != 1 || cards[0].Keep != valid || !valid && cards[0].Reason != s.Reason {
			t.Errorf("%s: %+v", s.Name, cards)
			continue
		}
		if s.Reason == credential.ReasonBadSignature && cards[0].Summary != nil {
			t.Errorf("%s: its content is shown", s.Name)
		}
		if valid {
			again := d.receive(d.ask(engine.Request{Do: "draw"}, cards[0].Code).Drawing.Pictures...)
			if len(again) != 1 || string(again[0].Code) != s.Text || again[0].Summary.ID != cards[0].Summary.ID || !strings.Contains(again[0].Summary.Name, "SPECIMEN") {
				t.Errorf("%s is read back as %+v", s.Name, again)
			}
		}
	}
}

func TestWalletReadsTheFilesOfOtherWallets(t *testing.T) {
	d, w := newDevice(t, anyPolicy, ""), theWorld()
	var compact []byte
	for digits := strings.TrimPrefix(w.code("shc-vaccination"), "shc:/"); digits != ""; digits = digits[2:] {
		compact = append(compact, byte(must(strconv.Atoi(digits[:2]))+45))
	}
	var pass bytes.Buffer
	archive := zip.NewWriter(&pass)
	check(t, json.NewEncoder(must(archive.Create("pass.json"))).Encode(specimen.Object{
		"barcodes": []specimen.Object{{"format": "PKBarcodeFormatQR", "message": w.code("dcc-test"), "messageEncoding": "iso-8859-1"}},
	}))
	check(t, archive.Close())
	cards := d.receive(fmt.Appendf(nil, `{"verifiableCredential": [%q]}`, compact), pass.Bytes())
	if len(cards) != 2 || string(cards[0].Code) != w.code("shc-vaccination") || string(cards[1].Code) != w.code("dcc-test") || !cards[0].Keep || !cards[1].Keep {
		t.Errorf("%+v", cards)
	}
}

func TestWalletStartsAfreshWithAnotherSeries(t *testing.T) {
	d, w := newDevice(t, anyPolicy, ""), theWorld()
	var cards []engine.Card
	for _, part := range append(specimen.Frames(w.code("safeisland-test"), 3)[:2], specimen.Frames(w.code("safeisland-vaccination"), 4)...) {
		cards = append(cards, d.receive([]byte(part))...)
	}
	if len(cards) != 1 || string(cards[0].Code) != w.code("safeisland-vaccination") {
		t.Errorf("%+v", cards)
	}
}

func TestRelayGetsNothingPersonal(t *testing.T) {
	written, inner := make(chan []byte, 1), relay.NewServer(relay.Limits{Object: 1 << 16, Memory: 1 << 20, Rate: 100})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); len(body) > 0 {
			written <- body
			r.Body = io.NopCloser(bytes.NewReader(body))
		}
		inner.ServeHTTP(w, r)
	}))
	defer server.Close()
	d, stranger, jwt := newDevice(t, anyPolicy, server.URL), newDevice(t, anyPolicy, ""), theWorld().code("safeisland-test")
	picture := d.ask(engine.Request{Do: "draw", Relay: server.URL}, []byte(jwt)).Drawing.Pictures[0]
	if object := <-written; !bytes.Equal(object, must(specimen.Split(jwt)).Object) {
		t.Errorf("the relay got %s", object)
	}
	if cards := stranger.receive(picture); cards[0].Reason != credential.ReasonUnreachable {
		t.Errorf("a relay that is not listed: %+v", cards)
	}
	if cards := d.receive(picture); string(cards[0].Code) != jwt || !cards[0].Keep {
		t.Errorf("%+v", cards)
	}
	// No other format has a half that is not personal.
	other := d.ask(engine.Request{Do: "draw", Relay: server.URL}, []byte(theWorld().code("dcc-test"))).Drawing
	if codes := must(imagefile.Codes(other.Pictures[0])); len(written) > 0 || string(codes[0]) != theWorld().code("dcc-test") {
		t.Error("a DCC went to the relay")
	}
}

func TestVerifierFollowsATraveller(t *testing.T) {
	w := theWorld()
	proof, pass, parts := w.code("dcc-vaccination"), specimen.BoardingPass(time.Now()), specimen.Frames(w.code("safeisland-test"), 2)
	const withPass = "match_holder: {with: boarding-pass}"
	for _, c := range []struct {
		name, policy string
		codes        []string
		want         string
	}{
		{"forged", anyPolicy, []string{w.code("dcc-forged")}, "[bad_signature]"},
		{"a proof stays in view, then its pass", withPass, []string{proof, proof, pass}, "[more_needed  ok]"},
		{"another's pass", withPass, []string{proof, strings.Replace(pass, "SPECIMEN", "STRANGER", 1)}, "[more_needed holder_mismatch]"},
		{"a series loops, then its pass", withPass, []string{parts[1], parts[0], parts[1], pass}, "[more_needed more_needed  ok]"},
		{"twice", anyPolicy, []string{proof, proof}, "[ok ok]"},
		{"twice under reuse_after", "reuse_after: 1h", []string{proof, proof}, "[ok already_used]"},
	} {
		if got := fmt.Sprint(newDevice(t, c.policy, "").sees(c.codes...)); got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}

	d := newDevice(t, withPass+"\nreuse_after: 1h", "")
	d.sees(proof)
	if d.reset(); d.sees(pass)[0] != "more_needed" {
		t.Error("the next traveller passed on the last one's proof")
	}
	d.sees(proof)
	if d.now = d.now.Add(61 * time.Minute); d.sees(proof, pass)[1] != "ok" {
		t.Error("a proof stays used")
	}
}

func TestTrustAgesAsAtAGate(t *testing.T) {
	for _, c := range []struct {
		after        time.Duration
		reason       string
		warns, stale bool
	}{
		{time.Hour, "ok", false, false},
		{48 * time.Hour, "ok", true, false},
		{73 * time.Hour, "trust_stale", true, true},
		{-time.Hour, "clock_wrong", true, true},
	} {
		d := newDevice(t, anyPolicy, "")
		d.now = d.now.Add(c.after)
		status, got := d.ask(engine.Request{Do: "status"}, nil).Status, d.sees(theWorld().code("dcc-vaccination"))[0]
		age := time.Duration(status.AgeSeconds) * time.Second
		if got != c.reason || status.Stale != c.stale || len(status.Problems) > 0 != c.warns || (age-max(c.after, 0)).Abs() > time.Minute {
			t.Errorf("after %v: %s, %+v", c.after, got, status)
		}
	}
}

func TestTrustWithNoKeyReplacesTheLastAndIsNotUndone(t *testing.T) {
	before := signed(t, must(trustOf(t, theWorld().folder).Standalone("")), policyOf(t, anyPolicy))
	d := newDevice(t, anyPolicy, "")
	d.ask(engine.Request{Do: "trust", Key: public}, signed(t, must(trustOf(t).Standalone("")), policyOf(t, anyPolicy)))
	if a := d.try(engine.Request{Do: "trust", Key: public}, before); !strings.Contains(a.Error, "older") {
		t.Errorf("older trust: %q", a.Error)
	}
	if got := d.sees(theWorld().code("dcc-test"))[0]; got != "unknown_signer" {
		t.Error(got)
	}
}

func TestNothingIsJudgedWithoutTrust(t *testing.T) {
	d := &device{t: t, now: time.Now()}
	for _, step := range []string{"check", "receive", "describe", "status"} {
		if a := d.try(engine.Request{Do: step}, []byte(theWorld().code("dcc-test"))); !strings.Contains(a.Error, "no list of trusted issuers") {
			t.Errorf("%s: %+v", step, a)
		}
	}
}
