// Package isodate reads ISO 8601 dates and times as issuers really write them.
package isodate

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
)

var errNoDate = errors.New("not an ISO 8601 date")

// Parse reads an ISO 8601 date, or a date and time. A time with no
// offset is taken as UTC.
func Parse(text string) (credential.Moment, error) {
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
			return credential.Instant(t), nil
		}
	}
	return credential.Moment{}, errNoDate
}

// ParseDay reads an ISO 8601 date. Issuers often add a time to one; the day
// is then the one written, whatever the offset.
func ParseDay(text string) (credential.Moment, error) {
	text = strings.TrimSpace(text)
	if n := len(time.DateOnly); len(text) > n && strings.IndexByte("Tt Z+-", text[n]) >= 0 {
		text = text[:n]
	}
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return credential.Moment{}, errNoDate
	}
	return credential.Day(t.Date()), nil
}

// Birth returns as much of a date of birth as is known: YYYY-MM-DD,
// YYYY-MM, YYYY or nothing. Unknown parts may be missing, XX or 00.
func Birth(text string) string {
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
	if iso := toISO(text); iso != "" {
		return Birth(iso)
	}
	return ""
}

var (
	basicBirth = regexp.MustCompile(`^(?i)((?:19|20)\d\d)(0\d|1[0-2]|XX)([0-3]\d|XX)$`)
	yearFirst  = regexp.MustCompile(`^(?i)((?:19|20)\d\d)[/.](\d\d|XX)(?:[/.](\d\d|XX))?$`)
	monthFirst = regexp.MustCompile(`^(\d\d)[-/.]((?:19|20)\d\d)$`)
	anyYear    = regexp.MustCompile(`^\D*(?:\d{1,2}\D+)*((?:19|20)\d\d)(?:\D+\d{1,2})*\D*$`)
)

// toISO returns in ISO 8601 what is certain of a date of birth in another
// notation, or "". It keeps what it can, since an empty date matches any passport.
func toISO(text string) string {
	for _, pattern := range [...]*regexp.Regexp{basicBirth, yearFirst} {
		if parts := pattern.FindStringSubmatch(text); parts != nil {
			return strings.Join(parts[1:], "-")
		}
	}
	if parts := monthFirst.FindStringSubmatch(text); parts != nil {
		return parts[2] + "-" + parts[1]
	}
	if parts := anyYear.FindStringSubmatch(text); parts != nil { // the day may come first, or the month
		return parts[1]
	}
	return ""
}
