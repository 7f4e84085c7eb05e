package pipelinetest

import (
	"crypto/rand"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

type object = specimen.Object

// VDSNCTest is the data zone of a VDS-NC for a negative PCR test.
func VDSNCTest(sampled time.Time) specimen.Object {
	at := sampled.UTC().Format(time.RFC3339)
	return object{"hdr": object{"t": "icao.test", "v": 1, "is": "UTO"}, "msg": object{
		"utci": rand.Text()[:12],
		"pid":  object{"n": specimen.FamilyName + "  " + specimen.GivenName, "dob": specimen.BirthDate, "dt": "P", "dn": specimen.DocumentNumber},
		"sp":   object{"spn": "Utopia Lab", "ctr": "UTO", "cd": object{"p": "+000123", "e": "lab@example.org", "a": "1 Test Way"}},
		"dat":  object{"sc": at, "ri": at},
		"tr":   object{"tc": "molecular(PCR)", "r": "negative", "m": "nasopharyngeal"},
	}}
}

// Observation is a card's resource for a test, by its LOINC and SNOMED CT codes.
func Observation(test, result string, sampled time.Time) specimen.Object {
	coded := func(system, code string) object { return object{"coding": []object{{"system": system, "code": code}}} }
	return object{
		"resourceType": "Observation", "status": "final", "subject": object{"reference": "resource:0"},
		"code": coded("http://loinc.org", test), "effectiveDateTime": sampled.UTC().Format(time.RFC3339),
		"valueCodeableConcept": coded("http://snomed.info/sct", result),
	}
}
