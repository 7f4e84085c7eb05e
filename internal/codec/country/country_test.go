package country

import "testing"

func TestCodes(t *testing.T) {
	for _, c := range []struct{ in, two, three string }{
		{"AUS", "AU", "AUS"}, {"jp", "JP", "JPN"}, {"D<<", "DE", "D"}, {"DEU", "DE", "D"},
		{"GBN", "GB", "GBR"}, {"RKS", "KS", "RKS"}, {"UTO", "UT", "UTO"}, {"ANT", "AN", "ANT"},
		{"NTZ", "NT", "NTZ"}, {"", "", ""}, {"840", "", ""}, {"AAZ", "", ""}, {"Austria", "", ""},
	} {
		if two, three := Alpha2(c.in), Alpha3(c.in); two != c.two || three != c.three {
			t.Errorf("%q: got %q and %q, want %q and %q", c.in, two, three, c.two, c.three)
		}
	}
	if Same("", "") || Same("AUS", "AT") || !Same("XK", "RKS") {
		t.Error("Same is wrong")
	}
}
