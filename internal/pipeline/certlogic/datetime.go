package certlogic

import (
	"fmt"
	"strings"
	"time"
)

// maxOffset keeps an amount of any unit inside what a date-time can hold.
const maxOffset = 1_000_000

// dateTime evaluates plusTime and dccDateOfBirth.
func (r *evaluation) dateTime(e *Expression, operand Value) Value {
	if operand.kind != Text {
		return r.typeError(e, "a date in a string", operand)
	}
	t, ok := parseTime(operand.text)
	if !ok || e.op == opBirthDate && len(operand.text) > len(time.DateOnly) {
		return r.fail(fmt.Errorf("%q got a string that is not a date in an allowed form", e.name))
	}
	if e.op == opPlusTime {
		// AddDate overflows a month as JavaScript's Date does, which the spec asks for.
		switch amount := int(e.operands[1].constant.number); e.operands[2].constant.text {
		case "year":
			t = t.AddDate(amount, 0, 0)
		case "month":
			t = t.AddDate(0, amount, 0)
		case "day":
			return Value{kind: DateTime, number: t.UnixMilli() + int64(amount)*24*time.Hour.Milliseconds()}
		default:
			t = t.Add(time.Duration(amount) * time.Hour)
		}
	}
	return Value{kind: DateTime, number: t.UnixMilli()}
}

// cursor parses a date from left to right. bad is set at the first syntax error.
type cursor struct {
	rest string
	bad  bool
}

func (c *cursor) take(prefix string) (found bool) {
	c.rest, found = strings.CutPrefix(c.rest, prefix)
	return found
}

// number reads a separator, and then a number of the given length that is at most limit.
func (c *cursor) number(separator string, digits, limit int) (n int) {
	if !c.take(separator) || c.digits() < digits {
		c.bad = true
		return 0
	}
	for _, digit := range []byte(c.rest[:digits]) {
		n = n*10 + int(digit-'0')
	}
	c.rest, c.bad = c.rest[digits:], c.bad || n > limit
	return n
}

func (c *cursor) digits() (n int) {
	for n < len(c.rest) && '0' <= c.rest[n] && c.rest[n] <= '9' {
		n++
	}
	return n
}

// parseTime reads the forms that the spec lists. A partial date is its last day.
func parseTime(text string) (time.Time, bool) {
	c := cursor{rest: text}
	year, month := c.number("", 4, 9999), 12
	if c.rest != "" {
		month = c.number("-", 2, 12)
	}
	if c.rest == "" {
		return time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC), !c.bad && month > 0
	}
	day := c.number("-", 2, 31)
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	c.bad = c.bad || month == 0 || t.Day() != day
	if c.rest != "" {
		seconds := c.number("T", 2, 24)*3600 + c.number(":", 2, 59)*60 + c.number(":", 2, 60)
		t = t.Add(time.Duration(seconds)*time.Second + c.fraction())
		t = t.Add(-c.offset())
	}
	return t, !c.bad && c.rest == ""
}

// fraction reads decimals, and keeps the milliseconds.
func (c *cursor) fraction() time.Duration {
	if !c.take(".") {
		return 0
	}
	digits := min(c.digits(), 3)
	part := time.Duration(c.number("", max(digits, 1), 999)) * time.Millisecond
	for range 3 - digits {
		part *= 10
	}
	c.rest = c.rest[c.digits():]
	return part
}

// offset reads Z, or a sign and h, hh, hmm, hhmm, h:mm or hh:mm.
func (c *cursor) offset() time.Duration {
	if c.rest == "" || c.take("Z") {
		return 0
	}
	sign := time.Minute
	if c.take("-") {
		sign = -sign
	} else if !c.take("+") {
		c.bad = true
	}
	digits := c.digits()
	minutes := c.number("", 2-digits%2, 23) * 60
	switch {
	case digits > 2:
		minutes += c.number("", 2, 59)
	case c.rest != "":
		minutes += c.number(":", 2, 59)
	}
	return sign * time.Duration(minutes)
}
