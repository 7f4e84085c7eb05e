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
		date, dayErr := time.Parse(time.DateOnly, c.day)
		if err != nil || dayErr != nil {
			t.Fatal(err, dayErr)
		}
		day := Day(date.Date())
		start, next := day.Start(zone).UTC().Format(time.RFC3339), day.End(zone).Add(1).UTC().Format(time.RFC3339)
		if start != c.start || next != c.next {
			t.Errorf("%s in %s lasts from %s to %s", c.day, c.zone, start, next)
		}
	}
}
