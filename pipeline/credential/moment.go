package credential

import (
	"errors"
	"strings"
	"time"
)

// Moment is an instant, or a day of the calendar that has no time or zone
// until the gate gives it one. The zero Moment means "not stated".
type Moment struct {
	at  time.Time
	day bool
}

// Instant returns the Moment for a point in time.
func Instant(t time.Time) Moment { return Moment{at: t} }

// Day returns the Moment for a whole day.
func Day(year int, month time.Month, day int) Moment {
	return Moment{at: time.Date(year, month, day, 0, 0, 0, 0, time.UTC), day: true}
}

var errNoDate = errors.New("not an ISO 8601 date")

// ParseMoment reads an ISO 8601 date, or a date and time. A time with no
// offset is taken as UTC.
func ParseMoment(text string) (Moment, error) {
	text = strings.TrimSpace(text)
	if len(text) <= len(time.DateOnly) {
		return ParseDay(text)
	}
	if n := len(time.DateOnly); text[n] == ' ' {
		text = text[:n] + "T" + text[n+1:]
	}
	text, _, _ = strings.Cut(text, "[") // RFC 9557, as Java writes it: the zone's name after the offset
	text = strings.TrimSuffix(strings.ToUpper(strings.ReplaceAll(text, " ", "")), "UTC")
	for _, layout := range [...]string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
		"2006-01-02T15:04Z07:00", "2006-01-02T15:04Z0700", "2006-01-02T15:04Z07", "2006-01-02T15:04",
	} {
		if t, err := time.Parse(layout, text); err == nil {
			return Instant(t), nil
		}
	}
	return Moment{}, errNoDate
}

// ParseDay reads an ISO 8601 date. Issuers often add a time to one; the day
// is then the one written, whatever the offset.
func ParseDay(text string) (Moment, error) {
	text = strings.TrimSpace(text)
	if n := len(time.DateOnly); len(text) > n && strings.IndexByte("Tt Z+-", text[n]) >= 0 {
		text = text[:n]
	}
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return Moment{}, errNoDate
	}
	return Moment{at: t, day: true}, nil
}

// BirthDate returns as much of a date of birth as is known: YYYY-MM-DD,
// YYYY-MM, YYYY or nothing. Unknown parts may be missing, XX or 00.
func BirthDate(text string) string {
	text = strings.TrimSpace(text)
	for _, layout := range [...]string{time.DateOnly, "2006-01", "2006"} {
		n := len(layout)
		if len(text) < n || len(text) > n && strings.IndexByte("-Tt Z+", text[n]) < 0 {
			continue
		}
		if t, err := time.Parse(layout, text[:n]); err == nil && t.Year() > 0 {
			return text[:n]
		}
	}
	return ""
}

// IsZero reports whether the Moment is not stated.
func (m Moment) IsZero() bool { return !m.day && m.at.IsZero() }

// IsDay reports whether the Moment is a whole day.
func (m Moment) IsDay() bool { return m.day }

// Date returns the Moment's day in a zone.
func (m Moment) Date(zone *time.Location) (year int, month time.Month, day int) {
	if m.day {
		return m.at.Date()
	}
	return m.at.In(zone).Date()
}

// Start returns the Moment's first instant in a zone.
func (m Moment) Start(zone *time.Location) time.Time {
	if !m.day {
		return m.at
	}
	year, month, day := m.at.Date()
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Day() != day { // daylight saving skipped midnight
		_, start = start.ZoneBounds()
	}
	return start
}

// End returns the Moment's last instant in a zone.
func (m Moment) End(zone *time.Location) time.Time {
	if !m.day {
		return m.at
	}
	return Moment{at: m.at.AddDate(0, 0, 1), day: true}.Start(zone).Add(-time.Nanosecond)
}

// String returns the Moment in ISO 8601, or "" if it is zero.
func (m Moment) String() string {
	switch {
	case m.IsZero():
		return ""
	case m.day:
		return m.at.Format(time.DateOnly)
	}
	return m.at.Format(time.RFC3339)
}
