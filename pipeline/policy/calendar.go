package policy

import (
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
)

type scanTime struct {
	at time.Time
	// today counts days since 1970 in the policy's zone. Periods are counted in
	// such days, so that a day of 23 or 25 hours is still one.
	today Days
}

func (p *Policy) now(at time.Time) scanTime {
	return scanTime{at: at, today: dayNumber(at.In(p.zone).Date())}
}

func dayNumber(year int, month time.Month, day int) Days {
	return Days(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / (24 * 60 * 60))
}

func (p *Policy) day(m credential.Moment) Days { return dayNumber(m.Date(p.zone)) }

func (p *Policy) future(m credential.Moment, n scanTime) bool {
	if m.IsDay() {
		return p.day(m) > n.today
	}
	return m.Start(p.zone).After(n.at)
}

// isYounger reports whether someone is surely under an age. A partial birth date counts from its
// earliest day. If a month lacks the day of birth, the age is reached on the first of the next.
func isYounger(birthDate string, age Age, n scanTime) bool {
	if age == 0 || len(birthDate) < len("2006") || len(birthDate) > len(time.DateOnly) {
		return false
	}
	born, err := time.Parse(time.DateOnly, birthDate+"0000-01-01"[len(birthDate):])
	year, month, day := born.Date()
	reached := min(dayNumber(year, month+time.Month(age), day), dayNumber(year, month+time.Month(age)+1, 1))
	return err == nil && dayNumber(year, month, day) <= n.today && n.today < reached
}
