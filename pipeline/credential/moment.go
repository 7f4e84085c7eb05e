package credential

import "time"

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
