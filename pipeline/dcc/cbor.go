package dcc

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Major types of RFC 8949 section 3.1.
const (
	majorBytes = 2
	majorText  = 3
	majorArray = 4
	majorMap   = 5
)

var decoder = func() cbor.DecMode {
	mode, err := cbor.DecOptions{
		DupMapKey:         cbor.DupMapKeyEnforcedAPF,
		FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		MaxNestedLevels:   limits.Nesting,
		MaxArrayElements:  limits.Items, // each one-byte element would allocate a whole event
		MaxMapPairs:       limits.Items,
		UTF8:              cbor.UTF8DecodeInvalid,
		TimeTagToAny:      cbor.TimeTagToRFC3339Nano,
	}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

// unmarshal decodes CBOR, with errors that quote no value.
func unmarshal(data []byte, into any) error {
	err := decoder.Unmarshal(data, into)
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*cbor.MaxNestedLevelError](err); ok {
		return fmt.Errorf("it is nested deeper than the limit of %d", limits.Nesting)
	}
	_, longArray := errors.AsType[*cbor.MaxArrayElementsError](err)
	if _, longMap := errors.AsType[*cbor.MaxMapPairsError](err); longArray || longMap {
		return fmt.Errorf("an array or a map is longer than the limit of %d items", limits.Items)
	}
	if _, ok := errors.AsType[*cbor.ExtraneousDataError](err); ok {
		return errors.New("there are bytes after its end")
	}
	if _, ok := errors.AsType[*cbor.DupMapKeyError](err); ok {
		return errors.New("a key is there twice")
	}
	if wrong, ok := errors.AsType[*cbor.UnmarshalTypeError](err); ok && wrong.StructFieldName != "" {
		return fmt.Errorf("member %s has the wrong type", wrong.StructFieldName[strings.LastIndexByte(wrong.StructFieldName, '.')+1:])
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return errors.New("it is cut short")
	}
	return errors.New("its CBOR is not as specified")
}

// text is any single value as a string. Issuers tag dates, and send numbers
// for codes, text for numbers and floats for integers.
type text string

func (t *text) UnmarshalCBOR(data []byte) error {
	const oneByteLength, tagDateTime = 24, 0xc0
	switch head := data[0]; {
	case head == tagDateTime: // the library would insist on RFC 3339, with a time and an offset
		return t.UnmarshalCBOR(data[1:])
	case (head>>5 == majorText || head>>5 == majorBytes) && head&31 < oneByteLength:
		*t = text(data[1:])
		return nil
	case head == majorText<<5|oneByteLength:
		*t = text(data[2:])
		return nil
	}
	if major := untagged(data)[0] >> 5; major == majorArray || major == majorMap {
		return &cbor.UnmarshalTypeError{} // decoding it first would take far more memory than its bytes
	}
	var value any
	if err := decoder.Unmarshal(data, &value); err != nil {
		return err
	}
	if tagged, ok := value.(cbor.Tag); ok {
		value = tagged.Content
	}
	switch value := value.(type) {
	case nil:
	case string:
		*t = text(value)
	case []byte:
		*t = text(value)
	case uint64:
		*t = text(strconv.FormatUint(value, 10))
	case int64:
		*t = text(strconv.FormatInt(value, 10))
	case float64:
		*t = text(strconv.FormatFloat(value, 'f', -1, 64))
	default:
		return &cbor.UnmarshalTypeError{}
	}
	return nil
}

// untagged skips the tags before a well-formed item.
func untagged(data []byte) []byte {
	const majorTag, oneByteArgument = 6, 24
	for data[0]>>5 == majorTag {
		head := 1
		if argument := data[0] & 31; argument >= oneByteArgument {
			head += 1 << (argument - oneByteArgument)
		}
		data = data[head:]
	}
	return data
}

func (t text) trim() string { return strings.TrimSpace(string(t)) }

// reader turns members into values, and keeps the first error.
type reader struct{ err error }

func (r *reader) fail(member, problem string) {
	if r.err == nil {
		r.err = fmt.Errorf("%s %s", member, problem)
	}
}

func (r *reader) day(member string, value text) credential.Moment {
	day, err := isodate.ParseDay(string(value))
	if err != nil {
		r.fail(member, "is not a date")
	}
	return day
}

func (r *reader) optionalDay(member string, value text) credential.Moment {
	if value.trim() == "" {
		return credential.Moment{}
	}
	return r.day(member, value)
}

func (r *reader) moment(member string, value text) credential.Moment {
	moment, err := isodate.Parse(string(value))
	if err != nil {
		r.fail(member, "is not a date and time")
	}
	return moment
}

func (r *reader) count(member string, value text) int {
	number, err := strconv.ParseUint(value.trim(), 10, 16)
	if err != nil {
		r.fail(member, "is not a whole number")
	}
	return int(number)
}

// seconds reads a NumericDate (RFC 8392 section 2), which may be absent.
func (r *reader) seconds(member string, value text) credential.Moment {
	const year9999 = 253402300799
	if value == "" {
		return credential.Moment{}
	}
	number, err := strconv.ParseFloat(string(value), 64)
	if err != nil || math.IsNaN(number) {
		return r.moment(member, value)
	}
	whole, fraction := math.Modf(max(0, min(number, year9999)))
	return credential.Instant(time.Unix(int64(whole), int64(fraction*1e9)).UTC())
}
