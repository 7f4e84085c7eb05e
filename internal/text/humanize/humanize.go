// Package humanize writes quantities, lists and durations for people.
package humanize

import (
	"strconv"
	"strings"
	"time"
)

// Count formats a quantity: "1 day", "14 days".
func Count(n int, unit string) string {
	if n == 1 {
		return "1 " + unit
	}
	return strconv.Itoa(n) + " " + unit + "s"
}

// List formats several things: "a, b or c".
func List(items []string, conjunction string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	last := len(items) - 1
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}

// Duration formats a duration exactly. Days begin above a week, since entry rules
// speak of 72 hours.
func Duration(d time.Duration) string {
	unit, name, smaller := time.Second, "second", time.Second
	switch {
	case d > 7*24*time.Hour:
		unit, name, smaller = 24*time.Hour, "day", time.Hour
	case d >= time.Hour:
		unit, name, smaller = time.Hour, "hour", time.Minute
	case d >= time.Minute:
		unit, name = time.Minute, "minute"
	}
	text := Count(int(d/unit), name)
	if rest := d % unit; rest >= smaller {
		text += " " + Duration(rest.Truncate(smaller))
	}
	return text
}

// RoundedDuration formats a duration in one unit, to the nearest.
func RoundedDuration(d time.Duration) string {
	unit, name := time.Second, "second"
	switch {
	case d >= 4*24*time.Hour:
		unit, name = 24*time.Hour, "day"
	case d >= 2*time.Hour:
		unit, name = time.Hour, "hour"
	case d >= 2*time.Minute:
		unit, name = time.Minute, "minute"
	}
	return Count(int(d.Round(unit)/unit), name)
}
