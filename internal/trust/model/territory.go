package model

import (
	"path"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/pki"
)

// chineseCSCAs are the CSCAs that share the country name CN (Doc 9303 part 12, 7.1.1.4): the code of
// each one's territory, the name of its CRL, and the words that mark its certificates' names.
var chineseCSCAs = [...]struct {
	territory, crl string
	words          []string
}{
	{"HK", "CHN_HKG", []string{"hong kong", "hongkong", "hksar", "=hkg"}},
	{"MO", "CHN_MAC", []string{"macao", "macau", "st=mac"}},
	{"CN", "CHN_CHN", nil},
}

// Territory returns the two-letter code of the area that a CA's CRL covers, or "" if it names none. That is
// its country, except that Hong Kong and Macao are HK and MO. authorities finds the CA's certificates,
// which may tell those apart where its name does not.
func Territory(ca pki.Name, authorities func(pki.Name) []*pki.Certificate) string {
	code := country.Alpha2(ca.Country)
	if code != "CN" {
		return code
	}
	marks := ca.String()
	for _, c := range authorities(ca) {
		marks += ", " + c.AltDirectory.String()
		for _, point := range c.CRLPoints {
			if territory := CRLTerritory(strings.TrimSuffix(path.Base(point), ".crl")); territory != "" {
				return territory
			}
		}
	}
	for _, csca := range chineseCSCAs {
		for _, word := range csca.words {
			if strings.Contains(strings.ToLower(marks), word) {
				return csca.territory
			}
		}
	}
	return code
}

// CRLTerritory returns the territory for the name of a Chinese CRL, such as CHN_HKG, or else "".
func CRLTerritory(name string) string {
	for _, csca := range chineseCSCAs {
		if strings.EqualFold(name, csca.crl) {
			return csca.territory
		}
	}
	return ""
}

// CRLNames returns the names that a territory's CRL may have in ICAO's directory, the likeliest first.
func CRLNames(territory string) []string {
	code := country.Alpha3(territory)
	for _, csca := range chineseCSCAs {
		if country.Same(territory, csca.territory) {
			return []string{csca.crl, code}
		}
	}
	if code == "D" { // Germany's code in Doc 9303, and then in ISO 3166
		return []string{code, "DEU"}
	}
	return []string{code}
}
