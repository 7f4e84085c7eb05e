package policy_test

import (
	"os"
	"path/filepath"
	"testing"
)

func TestTheAirportsFileCountsInTheVersion(t *testing.T) {
	const cases = "\ncases: [{name: risk, when: {from: [KE]}, accept: [test]}]"
	byFile := func(countryOfMBA string) string {
		path := filepath.Join(t.TempDir(), "airports.csv")
		if err := os.WriteFile(path, []byte("type,iso_country,iata_code\nlarge_airport,KE,NBO\nlarge_airport,"+countryOfMBA+",MBA\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return load(t, "airports_file: "+path+cases).Version()
	}
	if byFile("KE") == byFile("TZ") {
		t.Error("an airport moved to another country, and the version is the same")
	}
	if byFile("KE") != load(t, "airport_countries: {KE: [NBO, MBA]}"+cases).Version() {
		t.Error("the same airports give another version when a hub sends them")
	}
}
