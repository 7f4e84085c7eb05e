package bcbp_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
)

// Examples from IATA Resolution 792 and its implementation guide, with the
// security data left out.
const (
	oneLeg  = "M1DESMARAIS/LUC       EABC123 YULFRAAC 0834 326J001A0025 100"
	twoLegs = "M2DESMARAIS/LUC       EABC123 YULFRAAC 0834 226F001A0025 14D>6181WW6225BAC 00141234560032A0141234567890 1AC AC 1234567890123    20KYLX58Z" +
		"DEF456 FRAGVALH 3664 227C012C0002 12E2A0140987654321 1AC AC 1234567890123    2PCNWQ^100"
)

func TestPublishedExamples(t *testing.T) {
	first := []bcbp.Leg{{From: "YUL", To: "FRA", Flight: "AC834", Day: 326, Booking: "ABC123", Sequence: "25"}}
	for text, legs := range map[string][]bcbp.Leg{
		oneLeg: first, oneLeg + "^164GIWVC5EH7JNT": first, oneLeg + "\r\n": first,
		oneLeg[:58] + "20>50": first, // the padding was trimmed
		twoLegs:               {{From: "YUL", To: "FRA", Flight: "AC834", Day: 226, Booking: "ABC123", Sequence: "25"}, {From: "FRA", To: "GVA", Flight: "LH3664", Day: 227, Booking: "DEF456", Sequence: "2"}},
	} {
		got, err := bcbp.Parse([]byte(text))
		if want := (&bcbp.Pass{Family: "DESMARAIS", Given: "LUC", Legs: legs}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

// KItinerary's tests record these habits: Eurowings leaves the ticket indicator
// blank, and easyJet has its ICAO designator and numbers that are padded on the right.
func TestAirlinesThatBendTheResolution(t *testing.T) {
	for text, want := range map[string]bcbp.Leg{
		"M1SPECIMEN/ANNA        QWE456 CGNVIEEW 0752 041Y007A0012 100":      {From: "CGN", To: "VIE", Flight: "EW752", Day: 41, Booking: "QWE456", Sequence: "12"},
		"M1SPECIMEN/ANNA       EK1LMN2PLTNGVAEZY205  41  7A  12   105OTHER": {From: "LTN", To: "GVA", Flight: "EZY205", Day: 41, Booking: "K1LMN2P", Sequence: "12"},
	} {
		if got, err := bcbp.Parse([]byte(text)); err != nil || got.Legs[0] != want {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

func TestDamagedAndOtherText(t *testing.T) {
	for text, want := range map[string]string{
		oneLeg[:50]: "leg 1 is cut short", "M2" + oneLeg[2:]: "leg 2 is cut short", strings.Replace(oneLeg, "326", "400", 1): "date",
		strings.Replace(oneLeg, "       E", " E", 1) + "      ": "airport", oneLeg[:58] + "ZZ": "size",
		strings.Replace(oneLeg, "DESMARAIS", "         ", 1): "no name",
	} {
		if _, err := bcbp.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
	for _, text := range []string{"", "M1", "MECARD:N:Doe,Jane;TEL:123456789;;", "M4 motorway closed between junctions 3 and 4 until further notice"} {
		if _, err := bcbp.Parse([]byte(text)); !errors.Is(err, bcbp.ErrNotPass) {
			t.Errorf("%q: error %v", text, err)
		}
	}
}

func TestFlight(t *testing.T) {
	for text, want := range map[string]string{
		"ac 0834": "AC834", "U2 123": "U2123", "U20123": "U2123", "4U-9": "4U9", "DLH400A": "DLH400A",
		"400": "", "LH": "", "LH12345": "", "Lufthansa": "", "LH4A0": "", "LH4,LH5": "",
	} {
		if got := bcbp.Flight(text); got != want {
			t.Errorf("Flight(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(oneLeg))
	f.Add([]byte(twoLegs))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = bcbp.Flight(string(data)) // it must not panic
		if pass, err := bcbp.Parse(data); err == nil && (pass.Family == "" || len(pass.Legs) == 0) {
			t.Errorf("incomplete: %+v", pass)
		}
	})
}
