package mrz_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/mrz"
)

// The specimens of Doc 9303 parts 4, 5, 6 and 11.
const (
	td3     = "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\nL898902C36UTO7408122F1204159ZE184226B<<<<<10"
	td2     = "I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<\nD231458907UTO7408122F1204159<<<<<<<6"
	td1     = "I<UTOD231458907<<<<<<<<<<<<<<<\n7408122F1204159UTO<<<<<<<<<<<6\nERIKSSON<<ANNA<MARIA<<<<<<<<<<"
	td1Long = "I<UTOD23145890<7349<<<<<<<<<<<\n3407127M9507122UTO<<<<<<<<<<<2\nSTEVENSON<<PETER<JOHN<<<<<<<<<"
	td2Long = "I<UTOSTEVENSON<<PETER<JOHN<<<<<<<<<<\nD23145890<UTO3407127M95071227349<<<8"
)

func TestPublishedSpecimens(t *testing.T) {
	card := mrz.Document{State: "UTO", Nationality: "UTO", Number: "D23145890", Family: "ERIKSSON", Given: "ANNA MARIA", Birth: "740812", Expiry: "120415"}
	passport := card
	passport.Number = "L898902C3"
	long := mrz.Document{State: "UTO", Nationality: "UTO", Number: "D23145890734", Family: "STEVENSON", Given: "PETER JOHN", Birth: "340712", Expiry: "950712"}
	for zone, want := range map[string]mrz.Document{td3: passport, td2: card, td1: card, td1Long: long, td2Long: long} {
		for _, text := range []string{zone, strings.ReplaceAll(zone, "\n", ""), "\x02" + strings.ReplaceAll(zone, "\n", "\r\n") + "\r\x03", strings.ToLower(zone)} {
			if got, err := mrz.Parse([]byte(text)); err != nil || *got != want {
				t.Errorf("%q: %+v, %v", text, got, err)
			}
		}
	}
}

func TestEveryMisreadDigitIsNoticed(t *testing.T) {
	for _, zone := range []string{td3, td2, td1, td1Long, td2Long} {
		for i, c := range []byte(zone) {
			if c < '0' || c > '9' {
				continue
			}
			misread := []byte(zone)
			misread[i] = '0' + (c-'0'+1)%10
			if _, err := mrz.Parse(misread); err == nil || !strings.Contains(err.Error(), "check digit") {
				t.Errorf("%q: error %v", misread, err)
			}
		}
	}
}

func TestOtherText(t *testing.T) {
	for text, want := range map[string]error{
		"": mrz.ErrNotMRZ, "<html><body>a page that is long enough</body>": mrz.ErrNotMRZ, strings.Repeat("A", 88): mrz.ErrNotMRZ,
		strings.Repeat("0", 44): mrz.ErrNotMRZ, td3[:44]: mrz.ErrPartial, td3[45:]: mrz.ErrPartial, td1[:61]: mrz.ErrPartial,
	} {
		if _, err := mrz.Parse([]byte(text)); !errors.Is(err, want) {
			t.Errorf("%q: error %v, want %v", text, err, want)
		}
	}
	for text, want := range map[string]string{"V" + td3[1:]: "visa", td3[:80]: "long", strings.Replace(td3, "SSON", "SS0N", 1): "digit in it"} {
		if _, err := mrz.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, zone := range []string{td3, td2, td1, td1Long, td2Long} {
		f.Add([]byte(zone))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if d, err := mrz.Parse(data); err == nil && (d.Family == "" || len(d.Birth) != 6 || len(d.Expiry) != 6) {
			t.Errorf("incomplete: %+v", d)
		}
	})
}

func TestNationalCards(t *testing.T) {
	for zone, want := range map[string]mrz.Document{
		"IDBEL592123456<7909<<<<<<<<<<<\n9001022F3301018BEL900102002006\nSPECIMEN<<ANNA<<<<<<<<<<<<<<<<": {
			State: "BEL", Nationality: "BEL", Number: "592123456790", Family: "SPECIMEN", Given: "ANNA", Birth: "900102", Expiry: "330101",
		},
		"IDFRASPECIMEN<<<<<<<<<<<<<<<<<751042\n1903751001234ANNA<<<<<<<<<<9001022F9": {
			State: "FRA", Nationality: "FRA", Number: "190375100123", Family: "SPECIMEN", Given: "ANNA", Birth: "900102", Expiry: "340331",
		},
	} {
		if got, err := mrz.Parse([]byte(zone)); err != nil || *got != want {
			t.Errorf("%q: %+v, %v", zone, got, err)
		}
		if _, err := mrz.Parse([]byte(strings.Replace(zone, "9001022", "9001032", 1))); err == nil {
			t.Errorf("%q: a misread date was accepted", zone)
		}
	}
}

func TestUnreadCharacter(t *testing.T) {
	for i := range td3 {
		if _, err := mrz.Parse([]byte(td3[:i] + "*" + td3[i+1:])); td3[i] != '\n' && (err == nil || !strings.Contains(err.Error(), "make out")) {
			t.Errorf("at %d: error %v", i, err)
		}
	}
}
