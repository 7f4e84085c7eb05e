package credential

import (
	"testing"
	"time"
	_ "time/tzdata"
)

func TestDayInAZone(t *testing.T) {
	for _, c := range []struct{ zone, day, start, next string }{
		{"UTC", "2024-02-29", "2024-02-29T00:00:00Z", "2024-03-01T00:00:00Z"},
		{"Europe/Berlin", "2022-03-27", "2022-03-26T23:00:00Z", "2022-03-27T22:00:00Z"},
		{"America/Santiago", "2022-09-10", "2022-09-10T04:00:00Z", "2022-09-11T04:00:00Z"}, // the next midnight is skipped
		{"America/Santiago", "2022-09-11", "2022-09-11T04:00:00Z", "2022-09-12T03:00:00Z"},
	} {
		zone, err := time.LoadLocation(c.zone)
		day, dayErr := ParseDay(c.day)
		if err != nil || dayErr != nil {
			t.Fatal(err, dayErr)
		}
		start, next := day.Start(zone).UTC().Format(time.RFC3339), day.End(zone).Add(1).UTC().Format(time.RFC3339)
		if start != c.start || next != c.next {
			t.Errorf("%s in %s lasts from %s to %s", c.day, c.zone, start, next)
		}
	}
}

func TestParseMoment(t *testing.T) {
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
		if got, err := ParseMoment(text); got.String() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func FuzzDates(f *testing.F) {
	f.Add("2021-05-03T10:00:00+02:00")
	f.Add("1980-XX-XX")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := ParseMoment(text); err == nil && m.End(time.UTC).Before(m.Start(time.UTC)) {
			t.Errorf("%v ends before it starts", m)
		}
		if birth := BirthDate(text); BirthDate(birth) != birth {
			t.Errorf("%q is not in its normal form", birth)
		}
	})
}
