//go:build !phone

package message

import (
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
