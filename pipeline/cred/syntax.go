package cred

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// syntax is what a field's value must look like. The specifications' lengths and
// date pattern are not enforced, because their own examples break them.
type syntax struct {
	name    string
	matches func(string) bool
	// show formats a value as the JSON of the original format does.
	show func(string) any
}

func pattern(name, expression string) syntax {
	return syntax{name: name, matches: regexp.MustCompile("^(?:" + expression + ")$").MatchString}
}

func momentSyntax(name string, parse func(string) credential.Moment) syntax {
	return syntax{name, func(v string) bool { return !parse(v).IsZero() }, func(v string) any { return parse(v).String() }}
}

func birthSyntax(parse func(string) string) syntax {
	return syntax{"a date", func(v string) bool { return parse(v) != "" || unknownDate.MatchString(v) }, func(v string) any { return parse(v) }}
}

var (
	anyText    = syntax{matches: func(string) bool { return true }}
	letters    = pattern("a code of letters", `[A-Z<]+`)
	digit      = pattern("a digit", `[0-9]`)
	number     = pattern("a number", `[0-9]{1,8}`)
	boosts     = pattern("a list of days", `[0-9]{1,4}(\+[0-9]{1,4})*`)
	hash       = pattern("a Base32 hash", `[A-Z2-7]{52}=*`)
	base32Text = pattern("Base32", `[A-Z2-7]+=*`)
	phone      = pattern("a phone number", `[0-9+(). -]+`)
	doseNumber = syntax{"a dose number", pattern("", `0?[1-9]|[1-9][0-9]`).matches, func(v string) any { return integer(v) }}
	date       = momentSyntax("a date", parseDate)
	timestamp  = momentSyntax("a time", parseTimestamp)
	birthDate  = birthSyntax(parseBirthDate)
	icaoBirth  = birthSyntax(parseICAOBirth)
)

// integer converts a value whose syntax has been checked.
func integer(value string) int {
	n, _ := strconv.Atoi(value)
	return n
}

const (
	basicDate     = "20060102"
	secondsPerDay = 24 * 60 * 60
)

var (
	partialBasicDate = regexp.MustCompile(`^(19\d\d|20\d\d)(0\d|1[0-2]|XX)(00|XX)?$`)
	numericDate      = regexp.MustCompile(`^[-0-9XTZ/.:+ ]+$`)
	unknownDate      = regexp.MustCompile(`^(0000|XXXX)(-?(00|XX)){0,2}$`)
)

// parseTimestamp reads YYYYMMDD, ISO 8601 or seconds since 1970. It returns
// zero for anything else, and for a number so small that it must be a count or
// a code.
func parseTimestamp(value string) credential.Moment {
	seconds, err := strconv.ParseUint(value, 10, 32)
	switch {
	case err != nil:
		moment, _ := isodate.Parse(value)
		return moment
	case seconds >= 1e9:
		return credential.Instant(time.Unix(int64(seconds), 0).UTC())
	}
	if t, err := time.Parse(basicDate, value); err == nil && t.Year() >= 1850 && t.Year() < 2200 {
		return credential.Day(t.Date())
	}
	return credential.Moment{}
}

func parseDate(value string) credential.Moment {
	if day, err := isodate.ParseDay(value); err == nil {
		return day
	}
	moment := parseTimestamp(value)
	if moment.IsZero() {
		return moment
	}
	return credential.Day(moment.Date(time.UTC))
}

// parseBirthDate also reads partial dates, and seconds before 2001. Where these
// are short enough to be something else, they must fall on a quarter of an
// hour, as midnight does in every zone and no YYYYMMDD can.
func parseBirthDate(value string) string {
	if day := parseDate(value); !day.IsZero() {
		return day.String()
	}
	if unknownDate.MatchString(value) {
		return ""
	}
	seconds, err := strconv.ParseInt(value, 10, 64)
	// A few partial dates are also a midnight in August 1970. The earlier reading
	// wins, so that nobody is taken for a child.
	isMidnight := err == nil && seconds%secondsPerDay == 0
	if partial := partialBasicDate.FindStringSubmatch(value); partial != nil && (!isMidnight || partial[1] < "1970") {
		return isodate.Birth(partial[1] + "-" + partial[2])
	}
	digits := len(strings.TrimPrefix(value, "-"))
	couldBeSeconds := err == nil && len(value) != len("1980") && digits <= 10
	if couldBeSeconds && (digits > len(basicDate) || seconds%900 == 0) {
		return time.Unix(seconds, 0).UTC().Format(time.DateOnly)
	}
	if !numericDate.MatchString(value) { // words with a year in them are another type's field
		return ""
	}
	return isodate.Birth(value)
}

// parseICAOBirth is for the ICAO types, whose published examples have every date
// in seconds. There 19440000 is a day in 1970.
func parseICAOBirth(value string) string {
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil && seconds != 0 && seconds%secondsPerDay == 0 {
		return time.Unix(seconds, 0).UTC().Format(time.DateOnly)
	}
	return parseBirthDate(value)
}
