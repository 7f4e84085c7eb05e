// Package country converts between the two-letter codes of ISO 3166 and the
// three-letter codes of ICAO Doc 9303 part 3.
package country

import (
	"strings"

	"golang.org/x/text/language"
)

// Alpha2 returns the two-letter code for a code of either length, in any
// letter case, or "" if it names no country.
func Alpha2(code string) string {
	code = strings.ToUpper(strings.Trim(code, " <"))
	// Doc 9303 part 3, section 5, where it departs from ISO 3166.
	switch code {
	case "D":
		return "DE"
	case "GBD", "GBN", "GBO", "GBP", "GBS", "UK":
		return "GB"
	case "RKS", "XKX":
		return "KS"
	case "EUE":
		return "EU"
	case "UNO", "UNA", "UNK":
		return "UN"
	case "UTO":
		return "UT"
	}
	if strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return ""
	}
	if len(code) == 2 {
		return code
	}
	region, err := language.ParseRegion(code)
	if err != nil || region.ISO3() != code {
		return ""
	}
	return region.String()
}

// icaoAlpha3 has the codes in which Doc 9303 departs from ISO 3166.
var icaoAlpha3 = map[string]string{"DE": "D", "KS": "RKS", "XK": "RKS", "EU": "EUE", "UN": "UNO", "UT": "UTO"}

// Alpha3 returns the Doc 9303 code for a code of either length, or "" if there
// is none. Germany's is "D".
func Alpha3(code string) string {
	code = Alpha2(code)
	if own, ok := icaoAlpha3[code]; ok {
		return own
	}
	region, err := language.ParseRegion(code)
	if err != nil || region.ISO3() == "ZZZ" {
		return ""
	}
	return region.ISO3()
}

// Same reports whether two codes name one country.
func Same(a, b string) bool {
	a, b = Alpha2(a), Alpha2(b)
	kosovo := func(code string) bool { return code == "KS" || code == "XK" }
	return a != "" && (a == b || kosovo(a) && kosovo(b))
}
