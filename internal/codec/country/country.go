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

// Alpha3 returns the Doc 9303 code for a code of either length, or "" if there
// is none. Germany's is "D".
func Alpha3(code string) string {
	code = Alpha2(code)
	switch code {
	case "DE":
		return "D"
	case "KS", "XK":
		return "RKS"
	case "EU":
		return "EUE"
	case "UN":
		return "UNO"
	case "UT":
		return "UTO"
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
