package yamlconf

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

var quantity = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)[\s\p{Zs}]*(\pL+)[\s\p{Zs}]*`)

// unitOf returns a unit of time.ParseDuration, and how many of it a word means.
func unitOf(word string) (unit string, times int64) {
	switch word {
	case "w", "week", "weeks":
		return "h", 7 * 24
	case "d", "day", "days":
		return "h", 24
	case "hr", "hrs", "hour", "hours":
		return "h", 1
	case "min", "mins", "minute", "minutes":
		return "m", 1
	case "sec", "secs", "second", "seconds":
		return "s", 1
	case "msec", "millisecond", "milliseconds":
		return "ms", 1
	}
	return word, 1
}

// ParseDuration is time.ParseDuration with days and weeks, words for units
// ("5 minutes"), any letter case, and no negative values.
func ParseDuration(text string) (total time.Duration, err error) {
	const maxDuration = 36500 * 24 * time.Hour
	rest := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "+")
	if rest == "0" {
		return 0, nil
	}
	for match := quantity.FindStringSubmatch(rest); match != nil; match = quantity.FindStringSubmatch(rest) {
		unit, times := unitOf(match[2])
		part, err := time.ParseDuration(match[1] + unit)
		if err != nil || part > (maxDuration-total)/time.Duration(times) {
			break
		}
		if total, rest = total+part*time.Duration(times), rest[len(match[0]):]; rest == "" {
			return total, nil
		}
	}
	return 0, fmt.Errorf("%q is not a length of time; write a number and its unit, such as 500ms, 30s, 5m, 72h or 14d", sanitize.Short(text))
}
