package forward

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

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

func TestRestOfACutOffCodeIsNotPassedOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := Router{Log: slog.New(slog.DiscardHandler)}
		r.Configure([]Config{{Name: "dcs", Patterns: []string{`\d+`}, Within: time.Second}})
		r.Verdict(&pipeline.Outcome{Scanner: "a", Verdict: pipeline.Verdict{Result: credential.Red, Reason: credential.ReasonMalformed}})
		divert := func(from string) bool { return r.Divert(scanner.Scan{Scanner: from, Data: []byte(bagTag)}) }
		if divert("a") || !divert("b") {
			t.Error("only the scanner that gave the cut-off code should be held back")
		}
		time.Sleep(pieceWindow)
		for range 2 * queueLength { // nobody empties the queue
			if !divert("a") {
				t.Fatal("a later scan was held back")
			}
		}
	})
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
