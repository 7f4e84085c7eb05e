package forward

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

const (
	pass     = "M1DESMARAIS/LUC       EABC123 YULFRAAC 0834 326J001A0025 106>5    "
	passport = "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\nL898902C36UTO7408122F1204159ZE184226B<<<<<10"
	bagTag   = "0220123456"
)

func takes(expression, code string) bool {
	return newPattern(regexp.MustCompile(expression)).takes([]byte(code))
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		pattern, code string
		want          bool
	}{
		{`[0-9]{10}`, bagTag, true},
		{`^\d{10}$`, bagTag, true},
		{`\d{3}|\d{10}`, bagTag, true},
		{`\d{9}`, bagTag, false},
		{`.*`, "STAFF-0042", true},
		{`.*`, "LOUNGE:gold member 17", false},
		{`^LOUNGE:.*`, "LOUNGE:gold member 17", true},
		{`https://lounge\.example/.*`, "https://lounge.example/v/17", true},
		{`https://.*`, "https://relay.example/api/read/6494573", false},
		{`https://.*`, "https://a.example/#shc:/5676290952", false},
		{`HC1:.*`, "HC1:NCF", false},
		{`M1DES.*`, pass, false},
		{`M1DES.*`, pass[:15], false},
		{`EABC.*`, pass[22:], false},
		{`P<UTO.*`, passport[:44], false},
		{`.*`, passport[55:70], false},
		{`.*`, bagTag, true},
		{`.*`, "ERIKSSON", false},
		{`[A-Z0-9]+`, passport[45:54], false},
		{`\d+`, "7408122", false},
		{`\d{7}`, "7408122", true},
		{`[A-Z]{2}\d+`, "AB123", true},
		{`\w{11}`, pass[:11], false},
		{`\w{13,16}`, "C01X004786UTO640", false},
	} {
		if got := takes(c.pattern, c.code); got != c.want {
			t.Errorf("%s and %q: got %v", c.pattern, c.code, got)
		}
	}
}

func TestWidePatternTakesNoPieceOfOurs(t *testing.T) {
	world, err := specimen.NewWorld(time.Now())
	if err != nil {
		t.Fatal(err)
	}
	samples, err := world.Samples()
	if err != nil {
		t.Fatal(err)
	}
	codes := []string{pass, passport}
	for _, s := range samples {
		if s.Format != "" {
			codes = append(codes, s.Text)
		}
	}
	wide := newPattern(regexp.MustCompile(`(?s).*`))
	for _, code := range codes {
		for from := 0; from+17 <= len(code); from++ {
			for _, piece := range []string{code[from:], code[:from+17], code[from : from+17]} {
				if wide.takes([]byte(piece)) {
					t.Fatalf("%q was taken", piece)
				}
			}
		}
	}
}

func newRouter(patterns ...string) *Router {
	r := &Router{Log: slog.New(slog.DiscardHandler)}
	r.Configure([]Config{{Name: "dcs", Patterns: patterns, Within: time.Second}})
	return r
}

func TestRestOfACutOffCodeIsNotPassedOn(t *testing.T) {
	const digits, base45, badge = "567629095243206034602924", "NCFOXN%TS3DH3ZSUZK+.V0ETD", "AB12CD34"
	for _, c := range []struct {
		first  string
		reason credential.Reason
		next   string
		want   bool
	}{
		{"HC1:" + base45, credential.ReasonMalformed, bagTag, false},
		{"CRED:" + digits, credential.ReasonLaneBusy, bagTag, false},
		{digits, credential.ReasonLaneClosed, bagTag, false},
		{digits, credential.ReasonUnsupported, bagTag, false},
		{base45, credential.ReasonUnsupported, badge, false},
		{"HC1:" + base45, credential.ReasonLaneBusy, badge, false},
		{passport[:30], credential.ReasonLaneBusy, badge, false},
		{"HC1:" + base45, credential.ReasonLaneBusy, bagTag, true},
		{"CRED:" + digits, credential.ReasonOK, bagTag, true},
		{"a shop's coupon", credential.ReasonUnsupported, badge, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRouter(`\d{10}`, `\w{8}`)
			divert := func(from, code string) bool { return r.Divert(scanner.Scan{Scanner: from, Data: []byte(code)}) }
			divert("a", c.first)
			r.Verdict(&pipeline.Outcome{Scanner: "a", Verdict: pipeline.Verdict{Reason: c.reason}})
			r.Configure([]Config{{Name: "dcs", Patterns: []string{`\d{10}|\w{8}`}, Within: time.Second}})
			if divert("a", c.next) != c.want || !divert("b", c.next) {
				t.Errorf("%q after %q, which was %s: want %v, and true at another scanner", c.next, c.first, c.reason, c.want)
			}
			time.Sleep(pieceWindow)
			for range 2 * queueLength { // nobody empties the queue
				if !divert("a", c.next) {
					t.Fatal("a later scan was held back")
				}
			}
		})
	}
}

func TestPassIsSentOnceAcrossATimeOut(t *testing.T) {
	// A capital is a green with that pass. "lost" is the fate of the latest one sent.
	for script, want := range map[string]string{
		"A timeout A":                    "A",
		"A timeout A timeout A":          "A",
		"A timeout B passed A":           "AB",
		"A timeout B timeout A passed B": "AB",
		"A lost timeout A timeout A":     "AA",
		"A passed timeout A":             "AA",
		"A timeout A passed A":           "AA",
		"A timeout later A":              "AA",
		"A A":                            "AA",
	} {
		synctest.Test(t, func(t *testing.T) {
			r, got := newRouter(), ""
			var latest message
			for step := range strings.FieldsSeq(script) {
				switch step {
				case "lost":
					latest.lost(errBehind)
				case "later":
					time.Sleep(2 * secondTryWithin)
				case "timeout":
					r.LaneEvent(&display.LaneEvent{Kind: display.LanePassage, Outcome: display.TimedOut})
				case "passed":
					r.LaneEvent(&display.LaneEvent{Kind: display.LanePassage, Outcome: display.Passed})
				default:
					o := &pipeline.Outcome{}
					o.Result, o.BoardingPass = credential.Green, []byte(step)
					r.Verdict(o)
				}
				if queue := r.queue("dcs"); len(queue) > 0 {
					latest = <-queue
					got += string(latest.data[:1])
				}
			}
			if got != want {
				t.Errorf("%s: sent %q, want %q", script, got, want)
			}
		})
	}
}

func FuzzPattern(f *testing.F) {
	f.Add(pass)
	f.Add(bagTag)
	f.Fuzz(func(t *testing.T, code string) {
		if takes(`(?s)TAG.*`, "TAG"+code) && (strings.Contains(code, "HC1:") || strings.ContainsAny(code, "<\r\n")) {
			t.Errorf("%q was taken", code)
		}
	})
}
