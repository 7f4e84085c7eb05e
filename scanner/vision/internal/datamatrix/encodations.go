package datamatrix

import "github.com/sealgate/sealgate/scanner/vision/internal/message"

// Codewords of the ASCII encodation: ISO/IEC 16022, table 2.
const (
	pad              = 129
	firstPair        = 130
	latchC40         = 230
	latchBase256     = 231
	fnc1             = 232
	structuredAppend = 233
	programming      = 234
	upperShift       = 235
	macro05          = 236
	macro06          = 237
	latchX12         = 238
	latchText        = 239
	latchEDIFACT     = 240
	eci              = 241
	unlatch          = 254
)

type parser struct {
	message.Message
	words []byte
	at    int
	shift byte // 128 after an upper shift
	bad   bool
}

// parse returns the exact bytes in a symbol's data codewords. gozxing's parser
// mixes bytes with UTF-8, and lets the numbers of ECIs into the text.
func parse(codewords []byte) (message.Message, bool) {
	p := parser{words: codewords, Message: message.Message{Symbology: message.DataMatrix, Data: make([]byte, 0, 2*len(codewords))}}
	trailer := ""
	for p.left() > 0 && !p.bad {
		switch w := p.next(); {
		case w == 0:
			p.bad = true
		case w < pad:
			p.put(byte(w - 1))
		case w == pad:
			p.at = len(p.words)
		case w < latchC40:
			p.Add(byte('0'+(w-firstPair)/10), byte('0'+(w-firstPair)%10))
		case w == latchC40, w == latchText, w == latchX12:
			p.triples(w)
		case w == latchBase256:
			p.base256()
		case w == latchEDIFACT:
			p.edifact()
		case w == fnc1:
			p.FNC1()
		case w == structuredAppend:
			p.at += 3
		case w == programming:
		case w == upperShift:
			p.shift = 128
		case w == macro05, w == macro06:
			p.Add('[', ')', '>', 0x1e, '0', byte('5'+w-macro05), message.GroupSeparator)
			trailer = "\x1e\x04"
		case w == eci:
			p.eci()
		default: // some encoders unlatch once more before the padding
			p.bad = w != unlatch || p.left() > 0 && p.words[p.at] != pad
		}
	}
	p.Data = append(p.Data, trailer...)
	return p.Message, !p.bad && p.left() >= 0
}

func (p *parser) left() int { return len(p.words) - p.at }

func (p *parser) next() int {
	if p.left() <= 0 {
		p.bad = true
		return 0
	}
	p.at++
	return int(p.words[p.at-1])
}

func (p *parser) put(b byte) {
	p.Add(b + p.shift)
	p.shift = 0
}

func (p *parser) eci() {
	switch first := p.next(); {
	case first < 128:
		p.SetECI(first - 1)
	case first < 192:
		p.SetECI((first-128)*254 + p.next() - 1 + 127)
	default:
		second := p.next()
		p.SetECI((first-192)*64516 + (second-1)*254 + p.next() - 1 + 16383)
	}
}

// triples reads C40, Text or X12, which pack three values in two codewords. A
// single codeword at the end of the symbol is ASCII.
func (p *parser) triples(latch int) {
	set := 0
	for p.left() > 0 && !p.bad {
		if p.words[p.at] == unlatch {
			p.at++
			return
		}
		if p.left() == 1 {
			return
		}
		first := p.next()
		packed := first<<8 + p.next() - 1
		if packed < 0 || packed >= 40*40*40 {
			p.bad = true
			return
		}
		for _, value := range [...]int{packed / 1600, packed / 40 % 40, packed % 40} {
			set = p.value(latch, set, value)
		}
	}
}

// value reads one value in the given shift set, and returns the set of the next.
func (p *parser) value(latch, set, value int) int {
	const basic = "\r*> 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	const signs = "!\"#$%&'()*+,-./:;<=>?@[\\]^_"
	// Text is C40 with the cases swapped.
	cased := func(b byte) byte {
		if latch == latchText && b|0x20 >= 'a' && b|0x20 <= 'z' {
			return b ^ 0x20
		}
		return b
	}
	switch {
	case set == 0 && value < 3 && latch != latchX12:
		return value + 1
	case set == 0:
		p.put(cased(basic[value]))
	case set == 1 && value < 32:
		p.put(byte(value))
	case set == 2 && value < len(signs):
		p.put(signs[value])
	case set == 2 && value == 27:
		p.FNC1()
	case set == 2 && value == 30:
		p.shift = 128
	case set == 3 && value < 32:
		p.put(cased(byte('`' + value)))
	default:
		p.bad = true
	}
	return 0
}

// edifact reads four values from each three codewords. Fewer at the end of the symbol are ASCII.
func (p *parser) edifact() {
	const end = 0x1f
	for ; p.left() >= 3; p.at += 3 {
		w := p.words[p.at:]
		packed := int(w[0])<<16 | int(w[1])<<8 | int(w[2])
		for i := range 4 {
			value := byte(packed >> (18 - 6*i) & 0x3f)
			if value == end {
				p.at += min(i+1, 3)
				return
			}
			p.Add(value | ^value&0x20<<1)
		}
	}
}

func (p *parser) base256() {
	next := func() int { // undoes the 255-state randomising of annex B
		w := p.next()
		return (w - 149*p.at%255 - 1) & 0xff
	}
	count := next()
	if count == 0 {
		count = p.left()
	} else if count >= 250 {
		count = 250*(count-249) + next()
	}
	for ; count > 0 && !p.bad; count-- {
		p.Add(byte(next()))
	}
}
