// Package message holds a symbol's content: its exact bytes, and the character sets that it
// declares for them. It also has the Reed-Solomon checks that all symbologies share.
package message

import (
	"strings"
	"unicode/utf8"
)

// The symbologies.
const (
	QR         = "qr"
	Aztec      = "aztec"
	DataMatrix = "datamatrix"
	PDF417     = "pdf417"
)

// Assignments in the AIM ECI register that a QR mode implies, and the value for none.
const (
	NoECI    = -1
	ShiftJIS = 20
	GB2312   = 29
)

// GroupSeparator stands for FNC1 between the fields of a GS1 message.
const GroupSeparator = 0x1d

// A Message is the content of a symbol.
type Message struct {
	Symbology string
	Data      []byte

	switches []eciSwitch
}

type eciSwitch struct{ at, eci int }

// Add appends bytes to the message.
func (m *Message) Add(b ...byte) { m.Data = append(m.Data, b...) }

// Drop removes the first n bytes.
func (m *Message) Drop(n int) {
	m.Data = m.Data[n:]
	for i := range m.switches {
		m.switches[i].at = max(m.switches[i].at-n, 0)
	}
}

// SetECI declares the character set of the bytes that are added from now on.
func (m *Message) SetECI(eci int) { m.switches = append(m.switches, eciSwitch{len(m.Data), eci}) }

// FNC1 records that function character. At the start, or after an application
// indicator of one letter or two digits, it flags the format and is not data.
func (m *Message) FNC1() {
	d := m.Data
	letter := len(d) == 1 && d[0]|0x20 >= 'a' && d[0]|0x20 <= 'z'
	digits := len(d) == 2 && d[0]-'0' < 10 && d[1]-'0' < 10
	if len(d) > 0 && !letter && !digits {
		m.Add(GroupSeparator)
	}
}

// Text returns the message as UTF-8.
func (m *Message) Text() string {
	var text strings.Builder
	last := eciSwitch{0, NoECI}
	for _, next := range m.switches {
		text.Write(m.convert(m.Data[last.at:next.at], last.eci))
		last = next
	}
	text.Write(m.convert(m.Data[last.at:], last.eci))
	return text.String()
}

func (m *Message) convert(data []byte, eci int) []byte {
	set := charset(eci)
	if set == nil {
		if utf8.Valid(data) {
			return data
		}
		set = m.guess(data, eci)
	}
	text, err := set.NewDecoder().Bytes(data)
	if err != nil {
		return []byte(strings.ToValidUTF8(string(data), "\uFFFD"))
	}
	return text
}
