package textinput

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

func codesIn(text string) (codes []string) {
	for _, code := range Codes([]byte(text), nil) {
		codes = append(codes, strings.TrimSpace(string(code)))
	}
	return codes
}

func wrap(text string, width int) string {
	var lines []string
	for line := range slices.Chunk([]byte(text), width) {
		lines = append(lines, string(line))
	}
	return strings.Join(lines, "\n")
}

// With no trust, the checksum of a DCC alone picks the candidate. Its decoder ignores line breaks.
func TestCodes(t *testing.T) {
	now := time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC)
	signer, err := specimen.NewCSCA(specimen.DCCSigner("Specimen"))
	if err != nil {
		t.Fatal(err)
	}
	dcc, err := signer.DCC(specimen.DCCVaccination(2, 2, now), now, now.AddDate(1, 0, 0))
	if err != nil {
		t.Fatal(err)
	}
	oversized := strings.Repeat("x\n", MaxBytes)
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"plain":                {dcc, []string{dcc}},
		"BOM and CRLF":         {"\ufeff" + dcc + "\r\n", []string{dcc}},
		"captured from a port": {`]Q2\000026` + dcc + "\r", []string{dcc}},
		"a CSV cell":           {`"` + dcc + `";;`, []string{dcc}},
		"Markdown":             {"```text\n" + dcc + "\n```\n", []string{dcc}},
		"wrapped in a letter":  {"Dear all,\n\n" + wrap(dcc, 76) + "\n\nRegards\n", []string{wrap(dcc, 76)}},
		"zero-width spaces":    {strings.ReplaceAll(wrap(dcc, 30), "\n", "\u200b"), []string{dcc}},
		"two codes":            {dcc + "\n" + wrap(dcc, 64), []string{dcc, wrap(dcc, 64)}},
		"wrapped chunks":       {"SHC:/1/2/56\n76\nshc:/2/2/29\n09\n\nRegards", []string{"SHC:/1/2/5676", "shc:/2/2/2909"}},
		"a wrapped frame":      {"multi|w3cvc|02|00|ey\nJh", []string{"multi|w3cvc|02|00|eyJh"}},
		"no code":              {"Hello,\nworld", []string{"Hello,\nworld"}},
		"empty":                {"", []string{""}},
		"over the limit":       {oversized, []string{strings.TrimSpace(oversized)}},
	} {
		if got := codesIn(c.text); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %.90q, want %.90q", name, got, c.want)
		}
	}
}

func TestEveryPrefixInTheTableStartsACode(t *testing.T) {
	for _, f := range formats.All() {
		prefixes := f.Prefixes()
		if f.Parts != nil {
			prefixes = append(prefixes, f.Parts.Prefix)
		}
		for _, prefix := range prefixes {
			if line := prefix + "1\n"; !slices.Equal(splitCodes(line+line), []string{line, line}) {
				t.Errorf("%s: two lines that start with %q became %q", f.Name, prefix, splitCodes(line+line))
			}
		}
	}
}

func FuzzCodes(f *testing.F) {
	f.Add("Hello,\n\n> \"HC1:6BF\n> OXN\";\n```\nmulti|w3cvc|02|00|ey\nJh\n\xe9")
	f.Fuzz(func(t *testing.T, text string) {
		if len(Codes([]byte(text), nil)) == 0 {
			t.Error("no code was returned")
		}
	})
}
