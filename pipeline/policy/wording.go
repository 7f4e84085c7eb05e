package policy

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// count words a quantity: "1 day", "14 days".
func count(n int, unit string) string {
	if n == 1 {
		return "1 " + unit
	}
	return strconv.Itoa(n) + " " + unit + "s"
}

// list words several things: "a, b or c".
func list(items []string, conjunction string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	last := len(items) - 1
	return strings.Join(items[:last], ", ") + " " + conjunction + " " + items[last]
}

// span words a length of time. Days begin above a week, since entry rules
// speak of 72 hours.
func span(d time.Duration) string {
	unit, name, smaller := time.Second, "second", time.Second
	switch {
	case d > 7*24*time.Hour:
		unit, name, smaller = 24*time.Hour, "day", time.Hour
	case d >= time.Hour:
		unit, name, smaller = time.Hour, "hour", time.Minute
	case d >= time.Minute:
		unit, name = time.Minute, "minute"
	}
	text := count(int(d/unit), name)
	if rest := d % unit; rest >= smaller {
		text += " " + span(rest.Truncate(smaller))
	}
	return text
}

// ago words a number of days in the past.
func ago(days Days) string {
	if days == 0 {
		return "today"
	}
	return days.String() + " ago"
}

func each[T any](items []T, word func(T) string) []string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = word(item)
	}
	return words
}

func including(items []string, item string) []string {
	if slices.Contains(items, item) {
		return items
	}
	return append(items, item)
}
