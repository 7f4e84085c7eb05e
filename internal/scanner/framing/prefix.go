package framing

import (
	"bytes"
	"strings"
)

const (
	aimLength     = 3 // "]", the symbology and a modifier (ISO/IEC 15424)
	eciLength     = 7 // a backslash and six digits
	byteOrderMark = "\xef\xbb\xbf"
)

// scanPrefix is what a scanner puts before the payload: an AIM identifier, an ECI or a byte order mark.
type scanPrefix struct {
	length    int
	symbology string
	// eci is set under the ECI protocol, in which a backslash starts an escape
	// and those of the data are doubled.
	eci bool
}

func parseScanPrefix(b []byte) (p scanPrefix) {
	if isAIM(b) {
		p.length = aimLength
		var eciModifiers string
		switch b[1] {
		case 'Q':
			p.symbology, eciModifiers = "qr", "246"
		case 'd':
			p.symbology, eciModifiers = "datamatrix", "456"
		case 'z':
			p.symbology, eciModifiers = "aztec", "3459AB"
		case 'L':
			p.symbology, eciModifiers = "pdf417", "1"
		}
		p.eci = strings.IndexByte(eciModifiers, b[2]) >= 0
	}
	if isECI(b[p.length:]) {
		p.length, p.eci = p.length+eciLength, true
	}
	if bytes.HasPrefix(b[p.length:], []byte(byteOrderMark)) {
		p.length += len(byteOrderMark)
	}
	return p
}

func isAIM(b []byte) bool {
	// "]M1" is more likely a bracket and a boarding pass than an MSI barcode.
	if shaped := len(b) >= aimLength && b[0] == ']' && isLetter(b[1]); !shaped || b[1] == 'M' {
		return false
	}
	// Only Aztec and vendor-specific symbologies have a letter as their modifier.
	return isDigit(b[2]) || (b[1] == 'z' || b[1] == 'X') && isLetter(b[2])
}

func isECI(b []byte) bool { return len(b) >= eciLength && b[0] == '\\' && allDigits(b[1:eciLength]) }

// scanStart returns where the scan starts whose payload starts at b[i].
func scanStart(b []byte, i int) int {
	if bytes.HasSuffix(b[:i], []byte(byteOrderMark)) {
		i -= len(byteOrderMark)
	}
	if i >= eciLength && isECI(b[i-eciLength:]) {
		i -= eciLength
	}
	if i >= aimLength && isAIM(b[i-aimLength:]) {
		i -= aimLength
	}
	if i > 0 && b[i-1] == stx {
		i--
	}
	return i
}

// unescape returns a copy of data without ECI escapes. The bytes are not
// converted to another character set, since a signature covers them.
func (p scanPrefix) unescape(data []byte) []byte {
	if !p.eci {
		return bytes.Clone(data)
	}
	out := make([]byte, 0, len(data))
	for i := 0; i < len(data); i++ {
		switch {
		case data[i] != '\\':
			out = append(out, data[i])
		case i+1 < len(data) && data[i+1] == '\\':
			out = append(out, '\\')
			i++
		case isECI(data[i:]):
			i += eciLength - 1
		default:
			// A lone backslash: this scanner announces ECI but doubles nothing.
			return bytes.Clone(data)
		}
	}
	return out
}
