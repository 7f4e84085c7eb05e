// Package message holds a symbol's content: its exact bytes, and the character sets that it
// declares for them. It also has the Reed-Solomon checks that all symbologies share.
package message

import (
	"strings"
	"unicode/utf8"

	"github.com/makiuchi-d/gozxing/common"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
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

// guess picks a character set for bytes that declare none and are not UTF-8. The
// standards say ISO 8859-1, but Japanese QR codes use Shift JIS unannounced.
func (m *Message) guess(data []byte, eci int) encoding.Encoding {
	if m.Symbology == QR && eci == NoECI {
		if set, err := common.StringUtils_guessCharset(data, nil); err == nil && set != nil && set != unicode.UTF8 {
			return set
		}
	}
	return charmap.ISO8859_1
}

// charset returns nil for an ECI that names no character set, such as 899 for binary data.
func charset(eci int) encoding.Encoding {
	sets := [...]encoding.Encoding{
		0: charmap.CodePage437, 1: charmap.ISO8859_1, 2: charmap.CodePage437, 3: charmap.ISO8859_1,
		4: charmap.ISO8859_2, 5: charmap.ISO8859_3, 6: charmap.ISO8859_4, 7: charmap.ISO8859_5,
		8: charmap.ISO8859_6, 9: charmap.ISO8859_7, 10: charmap.ISO8859_8, 11: charmap.ISO8859_9,
		12: charmap.ISO8859_10, 13: charmap.Windows874, 15: charmap.ISO8859_13, 16: charmap.ISO8859_14,
		17: charmap.ISO8859_15, 18: charmap.ISO8859_16, ShiftJIS: japanese.ShiftJIS,
		21: charmap.Windows1250, 22: charmap.Windows1251, 23: charmap.Windows1252, 24: charmap.Windows1256,
		25: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 26: unicode.UTF8,
		28: traditionalchinese.Big5, GB2312: simplifiedchinese.GBK, 30: korean.EUCKR,
		31: simplifiedchinese.GBK, 32: simplifiedchinese.GB18030,
		33: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		34: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 35: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
	}
	if eci < 0 || eci >= len(sets) {
		return nil
	}
	return sets[eci]
}
