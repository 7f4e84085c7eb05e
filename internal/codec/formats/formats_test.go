package formats

import (
	"regexp"
	"testing"
)

func TestStoredBitsAreStable(t *testing.T) {
	for bit, name := range []string{"dcc", "vds-nc", "cred", "safeisland", "shc", "icvp"} {
		if f := Named(name); f.Name != name || f.Bit != uint(bit) {
			t.Errorf("%s has the row %q with bit %d, want bit %d", name, f.Name, f.Bit, bit)
		}
	}
}

func TestRowsAreComplete(t *testing.T) {
	owners := map[uint]string{7: "the empty set"}
	for _, f := range All() {
		if owner, taken := owners[f.Bit]; taken {
			t.Errorf("%s has the bit of %s", f.Name, owner)
		}
		owners[f.Bit] = f.Name
		if f.Title == "" || (f.Prefix == "") != (f.starts == nil) {
			t.Errorf("%s needs a title, and a test of its start if it has a prefix", f.Name)
		}
		if _, err := regexp.Compile(f.Pattern); err != nil {
			t.Errorf("%s: %v", f.Name, err)
		}
		if p := f.Parts; p != nil && (p.Header.SubexpIndex("index") < 0 || p.Header.SubexpIndex("total") < 0) {
			t.Errorf("%s: the header of a part lacks a group", f.Name)
		}
	}
}

func TestLookups(t *testing.T) {
	nameOf := func(f *Format) string {
		if f == nil {
			return ""
		}
		return f.Name
	}
	for _, tc := range []struct {
		text, byPrefix, byPart string
		starts                 bool
	}{
		{"", "", "", false},
		{"HC1:6BFOXN", "dcc", "", true},
		{"HC1:NCFOXN", "dcc", "", true},
		{"HC1:000000", "dcc", "", false},
		{"hc1:6BFOXN", "dcc", "", false},
		{"cred:badge:2:GAAA", "cred", "", true},
		{"CRED:", "cred", "", false},
		{"SHC:/567629", "shc", "", true},
		{"shc:/1/2/5676", "shc", "shc", false},
		{"RDB1BNK6", "idb", "", false},
		{"NDB1BNK6", "idb", "", false},
		{"multi|", "", "safeisland", false},
		{"MULTI|w3cvc|2|0|", "", "", false},
		{`{"data":`, "", "", false},
	} {
		text := []byte(tc.text)
		f := ByPrefix(text)
		starts := f != nil && f.Starts(text)
		if nameOf(f) != tc.byPrefix || nameOf(ByPart(text)) != tc.byPart || starts != tc.starts {
			t.Errorf("%q: by prefix %q, by part %q, starts %t; want %+v", tc.text, nameOf(f), nameOf(ByPart(text)), starts, tc)
		}
	}
}
