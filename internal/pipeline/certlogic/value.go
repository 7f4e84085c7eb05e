// Package certlogic evaluates CertLogic 1.3.3, the language of the EU's
// business rules for health certificates. An expression is compiled once and
// may then be evaluated from several goroutines. No error holds a value from
// the data, which is personal.
package certlogic

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// Kind is the type of a Value.
type Kind uint8

// The kinds. A Fraction is a number that is not an integer.
const (
	Null Kind = iota
	Boolean
	Integer
	Fraction
	Text
	DateTime
	List
	Record
)

func (k Kind) String() string {
	return [...]string{"null", "a boolean", "an integer", "a fraction", "a string", "a date-time", "an array", "an object"}[k]
}

// Value is a JSON value or a date-time. The zero Value is null.
type Value struct {
	kind Kind
	// number is a boolean, an integer, or a date-time in milliseconds.
	number int64
	// text is a string, or a fraction as it was written.
	text string
	// members belong to an object, or with no names to an array.
	members *[]Member
}

// Member is a member of an object, or an item of an array.
type Member struct {
	Name  string
	Value Value
}

// Bool returns a boolean.
func Bool(b bool) Value {
	if b {
		return Value{kind: Boolean, number: 1}
	}
	return Value{kind: Boolean}
}

// Int returns an integer.
func Int(n int) Value { return Value{kind: Integer, number: int64(n)} }

// String returns a string.
func String(s string) Value { return Value{kind: Text, text: s} }

// Object returns an object, which keeps the slice.
func Object(members ...Member) Value { return Value{kind: Record, members: &members} }

// Array returns an array.
func Array(items ...Value) Value {
	members := make([]Member, len(items))
	for i, item := range items {
		members[i].Value = item
	}
	return Value{kind: List, members: &members}
}

// Kind returns the value's type.
func (v Value) Kind() Kind { return v.kind }

// True reports whether the value is the boolean true.
func (v Value) True() bool { return v.kind == Boolean && v.number != 0 }

// Text returns a string's content, and "" for any other value.
func (v Value) Text() string {
	if v.kind != Text {
		return ""
	}
	return v.text
}

// Members returns an object's members or an array's items, to be read only.
func (v Value) Members() []Member {
	if v.members == nil {
		return nil
	}
	return *v.members
}

// Get returns an object's member, or null.
func (v Value) Get(name string) Value {
	if v.kind == Record {
		for i := range *v.members {
			if member := &(*v.members)[i]; member.Name == name {
				return member.Value
			}
		}
	}
	return Value{}
}

// String returns the value as compact text, much like JSON. Equal values with
// their members in the same order give the same text.
func (v Value) String() string {
	switch v.kind {
	case Null:
		return "null"
	case Boolean:
		return strconv.FormatBool(v.True())
	case Integer:
		return strconv.FormatInt(v.number, 10)
	case Fraction:
		return v.text
	case Text:
		return strconv.Quote(v.text)
	case DateTime:
		return time.UnixMilli(v.number).UTC().Format(`"2006-01-02T15:04:05.000Z"`)
	}
	parts := make([]string, len(*v.members))
	for i, member := range *v.members {
		if parts[i] = member.Value.String(); v.kind == Record {
			parts[i] = strconv.Quote(member.Name) + ":" + parts[i]
		}
	}
	if v.kind == Record {
		return "{" + strings.Join(parts, ",") + "}"
	}
	return "[" + strings.Join(parts, ",") + "]"
}

const (
	// maxDepth allows a hundred nested operations, each an object and an array.
	maxDepth = 200
	// maxInteger is the greatest integer that JavaScript, which defines CertLogic, holds exactly.
	maxInteger = 1<<53 - 1
)

// SyntaxError is invalid JSON, with its line.
type SyntaxError struct {
	Line int
	Err  error
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Parse reads one JSON value. Its error is a *SyntaxError.
func Parse(data []byte) (Value, error) {
	decoder := jsontext.NewDecoder(bytes.NewReader(data))
	v, err := parse(decoder)
	if err == nil {
		if _, err = decoder.ReadToken(); errors.Is(err, io.EOF) {
			return v, nil
		}
		err = errors.New("there is more after the end of the JSON value")
	}
	offset := decoder.InputOffset()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset, err = syntax.ByteOffset, syntax.Err
		if mistake := commonMistakeAt(data[min(offset, int64(len(data))):]); mistake != "" {
			err = errors.New(mistake)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the JSON ends too soon")
	}
	return Value{}, &SyntaxError{1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n")), err}
}

// commonMistakeAt recognises the usual hand-editing mistakes at the position of a syntax error.
func commonMistakeAt(rest []byte) string {
	switch {
	case bytes.HasPrefix(rest, []byte("//")), bytes.HasPrefix(rest, []byte("/*")), bytes.HasPrefix(rest, []byte("#")):
		return "JSON has no comments"
	case bytes.HasPrefix(rest, []byte("```")):
		return "the ``` line of Markdown is not JSON"
	case bytes.HasPrefix(rest, []byte(",")):
		return "there is a comma too many"
	}
	return ""
}

func parse(decoder *jsontext.Decoder) (Value, error) {
	token, err := decoder.ReadToken()
	if err != nil {
		return Value{}, err
	}
	switch kind := token.Kind(); kind {
	case 't', 'f':
		return Bool(kind == 't'), nil
	case '"':
		return String(token.String()), nil
	case '0':
		number, err := strconv.ParseFloat(token.String(), 64)
		if err != nil || number != math.Trunc(number) || math.Abs(number) > maxInteger {
			return Value{kind: Fraction, text: token.String()}, nil //nolint:nilerr // out of range is not an integer either
		}
		return Value{kind: Integer, number: int64(number)}, nil
	case '[':
		return parseMembers(decoder, List, ']')
	case '{':
		return parseMembers(decoder, Record, '}')
	}
	return Value{}, nil
}

func parseMembers(decoder *jsontext.Decoder, kind Kind, end jsontext.Kind) (Value, error) {
	if decoder.StackDepth() > maxDepth {
		return Value{}, fmt.Errorf("nested more than %d deep", maxDepth)
	}
	var members []Member
	for decoder.PeekKind() != end {
		var member Member
		if kind == Record {
			name, err := decoder.ReadToken()
			if err != nil {
				return Value{}, err
			}
			member.Name = name.String()
		}
		var err error
		if member.Value, err = parse(decoder); err != nil {
			return Value{}, err
		}
		members = append(members, member)
	}
	_, err := decoder.ReadToken()
	return Value{kind: kind, members: &members}, err
}
