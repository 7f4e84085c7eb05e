package isodate

import (
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"2021-05-03":                            "2021-05-03",
		"2021-05-03T10:00:00.123+02:00":         "2021-05-03T10:00:00+02:00",
		"2021-05-03T10:00:00+0200":              "2021-05-03T10:00:00+02:00",
		"2021-05-03T10:00:00+02":                "2021-05-03T10:00:00+02:00",
		"2021-05-03 10:00:00":                   "2021-05-03T10:00:00Z",
		"2021-05-03t10:00z":                     "2021-05-03T10:00:00Z",
		"2021-05-03T10:00+0200":                 "2021-05-03T10:00:00+02:00",
		"2021-05-03 10:00:00 +0200":             "2021-05-03T10:00:00+02:00",
		"2021-05-03 10:00:00 UTC":               "2021-05-03T10:00:00Z",
		"2021-05-03T10:00+02:00[Europe/Berlin]": "2021-05-03T10:00:00+02:00",
		"2021-05-03 10:00:00 CEST":              "",
		"2021-05-03T25:00:00Z":                  "",
		"03/05/2021":                            "",
		"2021-05":                               "",
	} {
		if got, err := Parse(text); got.String() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

// A date of birth that is dropped would match any passport's.
func TestBirthKeepsWhatIsCertain(t *testing.T) {
	for text, want := range map[string]string{
		"1980/5/17": "1980", "1980.05.17.": "1980", "1980/05/17": "1980-05-17", "1980-05-17T00:00:00Z": "1980-05-17",
		"17 MAY 1980": "1980", "17MAY1980": "1980", "May 17, 1980": "1980", "17. 5. 1980": "1980", "1980年5月17日": "1980", "17-05-1980": "1980",
		"1980/17/05": "1980", "c. 1980/1981": "", "17/05/80": "", "119800": "", "unknown": "",
	} {
		if got := Birth(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzDates(f *testing.F) {
	f.Add("2021-05-03T10:00:00+02:00")
	f.Add("1980-XX-XX")
	f.Add("198005XX")
	f.Add("00.05.1980")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := Parse(text); err == nil && m.End(time.UTC).Before(m.Start(time.UTC)) {
			t.Errorf("%v ends before it starts", m)
		}
		if birth := Birth(text); Birth(birth) != birth {
			t.Errorf("%q is not in its normal form", birth)
		}
	})
}
