package issuer

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// checker gathers the faults of a file. Its methods take a value's dotted path,
// which gives a fault its line number, and normalise the value for signing.
type checker struct {
	now    time.Time
	faults []error
}

func (c *checker) fail(path, format string, args ...any) {
	c.faults = append(c.faults, yamlconf.Invalid(path, format, args...))
}

func (c *checker) err() error { return errors.Join(c.faults...) }

// required reports whether a value is present, and records a fault if it is not.
func (c *checker) required(path string, value *string) bool {
	if *value = strings.TrimSpace(*value); *value == "" {
		c.fail(path, "a value is needed")
	}
	return *value != ""
}

// text checks a value that may be empty.
func (c *checker) text(path, value string, limit int) {
	if n := utf8.RuneCountInString(value); n > limit {
		c.fail(path, "it has %d characters, and the limit is %d", n, limit)
	}
	if strings.ContainsFunc(value, unicode.IsControl) {
		c.fail(path, "it holds a line break or another control character")
	}
}

func (c *checker) requiredText(path string, value *string, limit int) {
	if c.required(path, value) {
		c.text(path, *value, limit)
	}
}

func (c *checker) oneOf(path string, value *string, options ...string) {
	if !c.required(path, value) {
		return
	}
	for _, option := range options {
		if strings.EqualFold(option, *value) {
			*value = option
			return
		}
	}
	c.fail(path, "%q is not allowed; write %s", sanitize.Short(*value), strings.Join(options, " or "))
}

func (c *checker) matches(path, value, pattern, what string) {
	if !regexp.MustCompile("^(?:" + pattern + ")$").MatchString(value) {
		c.fail(path, "%q is not %s", sanitize.Short(value), what)
	}
}

func (c *checker) count(path string, value, limit int) {
	if value < 1 || value > limit {
		c.fail(path, "a number from 1 to %d is needed", limit)
	}
}

// country accepts a code of either length, and converts it to that many letters.
func (c *checker) country(path string, value *string, letters int) {
	if !c.required(path, value) {
		return
	}
	code := strings.ToUpper(*value)
	if country.Alpha3(code) == "" {
		c.fail(path, "%q is not the code of a country; write one such as AT or AUT", sanitize.Short(*value))
	} else if *value = code; letters == 2 {
		*value = country.Alpha2(code)
	} else if len(code) != letters {
		*value = StateCode(code)
	}
}

// StateCode returns a VDS-NC's code for a country, or "". It has three letters,
// so Germany is DEU and not the D of its passports.
func StateCode(code string) string {
	if state := country.Alpha3(code); state != "D" {
		return state
	}
	return "DEU"
}

var relativeTime = regexp.MustCompile(`^(?i)(now|today)\s*(?:([+-])\s*(\S.*))?$`)

// relative reads "now-6h" or "today+1d".
func relative(text string, now time.Time) (credential.Moment, bool) {
	match := relativeTime.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return credential.Moment{}, false
	}
	if match[2] != "" {
		span, err := yamlconf.ParseDuration(match[3])
		if err != nil {
			return credential.Moment{}, false
		}
		if match[2] == "-" {
			span = -span
		}
		now = now.Add(span)
	}
	if now = now.UTC().Truncate(time.Second); strings.EqualFold(match[1], "today") {
		return credential.Day(now.Date()), true
	}
	return credential.Instant(now), true
}

// ParseMoment reads a date or a time, in ISO 8601 or counted from now.
func ParseMoment(text string, now time.Time) (credential.Moment, error) {
	if moment, ok := relative(text, now); ok {
		return moment, nil
	}
	moment, err := isodate.Parse(text)
	if err != nil {
		return moment, fmt.Errorf("%q is not a date or time; write it like 2021-11-01, 2021-11-01T12:00:00Z, today-30d or now-6h", sanitize.Short(text))
	}
	return moment, nil
}

func (c *checker) moment(path string, value *string) (moment credential.Moment) {
	if !c.required(path, value) {
		return moment
	}
	moment, err := ParseMoment(*value, c.now)
	if err != nil {
		c.fail(path, "%v", err)
	}
	return moment
}

func (c *checker) day(path string, value *string) {
	if moment := c.moment(path, value); !moment.IsZero() {
		*value = moment.String()[:len(time.DateOnly)]
	}
}

func (c *checker) optionalDay(path string, value *string) {
	if *value != "" {
		c.day(path, value)
	}
}

func (c *checker) instant(path string, value *string) {
	if moment := c.moment(path, value); moment.IsDay() {
		c.fail(path, "the time of day is needed too; write it like 2021-11-01T12:00:00Z or now-6h")
	} else if !moment.IsZero() {
		*value = moment.Start(time.UTC).UTC().Format(time.RFC3339)
	}
}

// ordered compares two values that day or instant has normalised.
func (c *checker) ordered(path, value, earlierName, earlier string) {
	if len(c.faults) == 0 && value != "" && value < earlier {
		c.fail(path, "it is before %s", earlierName)
	}
}
