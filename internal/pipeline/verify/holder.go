package verify

import (
	"cmp"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Named returns the holder of a name in parts. Where the issuer gives only the
// transliteration, that is the name.
func Named(family, given, familyMRZ, givenMRZ string) credential.Holder {
	part := func(written, mrz string) string {
		return sanitize.CollapseSpaces(cmp.Or(strings.TrimSpace(written), strings.ReplaceAll(mrz, "<", " ")))
	}
	h := credential.Holder{Family: part(family, familyMRZ), Given: part(given, givenMRZ), FamilyMRZ: familyMRZ, GivenMRZ: givenMRZ}
	h.Name = strings.TrimSpace(h.Family + " " + h.Given)
	return h
}
