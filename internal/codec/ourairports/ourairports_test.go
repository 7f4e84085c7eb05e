package ourairports_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/ourairports"
)

const sample = `"id","type","name","continent","iso_country","iata_code"
1,"large_airport","Jomo Kenyatta, Nairobi","AF","KE","NBO"
2,"large_airport","Hosea Kutako","AF","NA","WDH"
3,"heliport","No code","NA","US",""
4,"closed","Former","NA","US","NBO"
`

func TestParse(t *testing.T) {
	for _, text := range []string{
		sample, "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"), strings.ToLower(sample), "Airports\n\n" + sample + ",,,\n",
		strings.ReplaceAll(sample, ",", ";"), strings.ReplaceAll(sample, ",", "\t"), strings.ReplaceAll(sample, ",", ", "),
	} {
		if got, err := ourairports.Parse([]byte(text)); err != nil || !maps.Equal(got, map[string]string{"NBO": "KE", "WDH": "NA"}) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"":                               "no header",
		"iata_code,iso_country\n":        "no row",
		"iata_code,iso_country\nWDH,\n":  "line 2",
		sample + "5,small,x,AF,TZ,NBO\n": "line 6: NBO is in TZ here, and in KE",
	} {
		if _, err := ourairports.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		countries, _ := ourairports.Parse(data)
		for airport, country := range countries {
			if len(airport) != 3 || len(country) != 2 {
				t.Errorf("%q is in %q", airport, country)
			}
		}
	})
}
