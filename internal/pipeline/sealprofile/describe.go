package sealprofile

import (
	"fmt"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/sealdata"
)

// Described is a feature as "sealgate inspect" shows it.
type Described struct {
	Tag   string `json:"tag"`
	Name  string `json:"name"`
	Value any    `json:"value"`
}

// maxShown is the most bytes that are shown in hex. A face has more.
const maxShown = 128

// Describe decodes each feature as far as it can, and gives the rest in hex.
func (p *Profile) Describe(elements []sealdata.Element) []Described {
	list := make([]Described, len(elements))
	for i, e := range elements {
		list[i] = Described{Tag: fmt.Sprintf("%02X", e.Tag), Name: "unknown", Value: fmt.Sprintf("%d bytes", len(e.Value))}
		if len(e.Value) <= maxShown {
			list[i].Value = fmt.Sprintf("%X", e.Value)
		}
		if f := p.feature(e.Tag); f != nil {
			list[i].Name = f.name
			if value, ok := f.decode(e.Value); ok {
				list[i].Value = value
			}
		}
	}
	return list
}

func (f *feature) decode(value []byte) (decoded any, ok bool) {
	switch {
	case f.nested != nil:
		elements, err := sealdata.Elements(value)
		return f.nested.Describe(elements), err == nil
	case lineWidths[f.coding] != nil:
		lines, err := linesOf(f.coding, value)
		return lines, err == nil
	case f.coding == c40, f.coding == passport:
		text, err := sealdata.Text(value)
		return strings.TrimSpace(text), err == nil
	case f.coding == utf8Text:
		return string(value), true
	case (f.coding == number || f.coding == entries) && len(value) == 1:
		return value[0], true
	case f.coding == stay && len(value) == 3:
		return describeStay([3]byte(value)), true
	case f.coding == expiry && len(value) == 1+sealdata.DateSize:
		return DescribeDate(value[0], [sealdata.DateSize]byte(value[1:])), true
	}
	return nil, false
}

func describeStay(value [3]byte) string {
	switch s := stayOf(value); {
	case s.UntilExpiry:
		return "until the zone's date"
	case s.SetAtBorder:
		return "set at the border"
	case s.Transit:
		return "transit only"
	default:
		return fmt.Sprintf("%d days, %d months, %d years", s.Days, s.Months, s.Years)
	}
}

// DescribeDate writes a date as YYYY-MM-DD, with x for the digits that an IDB's mask marks as unknown.
func DescribeDate(mask byte, date [sealdata.DateSize]byte) string {
	digits := fmt.Appendf(nil, "%08d", sealdata.DateNumber(date))
	for i := range digits {
		if mask&(0x80>>i) != 0 {
			digits[i] = 'x'
		}
	}
	return fmt.Sprintf("%s-%s-%s", digits[4:], digits[:2], digits[2:4])
}
