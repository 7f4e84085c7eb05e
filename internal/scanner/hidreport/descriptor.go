package hidreport

import (
	"cmp"
	"errors"
	"slices"
)

// Usages, with their page in the upper half (HID Point of Sale Usage Tables 1.02).
const (
	pagePOS = 0x8c

	usageKeyboard  = 0x01_0006
	usageByteCount = 0x01_003b
	usageErrorBeep = 0x8c_0085
	usageGoodBeep  = 0x8c_0086
	usageAIM       = 0x8c_00fb
	usageData      = 0x8c_00fe
	usageContinued = 0x8c_00ff
)

// Item tags with their type (HID 1.11, section 6.2.2).
const (
	itemInput       = 0x80
	itemOutput      = 0x90
	itemCollection  = 0xa0
	itemFeature     = 0xb0
	itemUsagePage   = 0x04
	itemReportSize  = 0x74
	itemReportID    = 0x84
	itemReportCount = 0x94
	itemPush        = 0xa4
	itemPop         = 0xb4
	itemUsage       = 0x08
	itemUsageMin    = 0x18
	itemUsageMax    = 0x28
	itemLong        = 0xfe
)

// MaxReport is the longest report that Linux passes on, in bytes.
const MaxReport = 16384

var errDescriptor = errors.New("the report descriptor is malformed")

// Descriptor is what a report descriptor says about scanning.
type Descriptor struct {
	// POS and Keyboard say which application collections the device has.
	POS, Keyboard bool
	reports       map[reportKey]*report
}

type reportKey struct {
	item byte // input, output or feature
	id   byte // 0 if the device does not number its reports
}

// report is a report's length and the fields that matter. Both count in bits,
// and include the id.
type report struct {
	bits   int
	fields map[uint32]field
}

// field is a run of bits with one usage. The zero value is an absent field.
type field struct{ at, bits int }

func (r *report) size() int { return (r.bits + 7) / 8 }

// number reads a field of up to 16 bits.
func (f field) number(report []byte) (n int) {
	for i := range min(f.bits, 16) {
		n |= int(report[(f.at+i)/8]>>((f.at+i)%8)&1) << i
	}
	return n
}

type globals struct {
	page, size, count uint32
	id                byte
}

type parser struct {
	Descriptor
	globals
	stack    []globals
	usages   []uint32
	usageMin uint32
	// unpaged holds the indexes into usages of those that were given without a page.
	unpaged []int
}

// Parse reads a report descriptor.
func Parse(data []byte) (Descriptor, error) {
	p := parser{Descriptor: Descriptor{reports: map[reportKey]*report{}}}
	for len(data) > 0 {
		prefix, size := data[0], int(data[0]&3)
		switch {
		case prefix == itemLong && len(data) > 1:
			size = 2 + int(data[1])
		case size == 3:
			size = 4
		}
		if len(data) <= size {
			return Descriptor{}, errDescriptor
		}
		var value uint32
		for i, b := range data[1 : 1+min(size, 4)] {
			value |= uint32(b) << (8 * i)
		}
		if !p.item(prefix&^3, value, size) {
			return Descriptor{}, errDescriptor
		}
		data = data[1+size:]
	}
	return p.Descriptor, nil
}

func (p *parser) item(tag byte, value uint32, size int) (ok bool) {
	usage := value
	if size < 4 {
		usage |= p.page << 16
	}
	if isMain := tag&0x0c == 0; isMain {
		p.applyLastPage()
		defer func() { p.usages, p.unpaged = nil, nil }()
	}
	switch tag {
	case itemUsagePage:
		p.page = value
	case itemReportSize:
		p.size = value
	case itemReportCount:
		p.count = value
	case itemReportID:
		p.id = byte(value)
	case itemPush:
		p.stack = append(p.stack, p.globals)
	case itemPop:
		if len(p.stack) == 0 {
			return false
		}
		p.globals, p.stack = p.stack[len(p.stack)-1], p.stack[:len(p.stack)-1]
	case itemUsage:
		p.addUsage(usage, size)
	case itemUsageMin:
		p.usageMin = usage
	case itemUsageMax:
		for u := p.usageMin; u <= usage && len(p.usages) < 1024; u++ {
			p.addUsage(u, size)
		}
	case itemCollection:
		const application, lastScannerUsage = 1, 0x03
		if value == application && len(p.usages) > 0 {
			p.POS = p.POS || p.usages[0]>>16 == pagePOS && p.usages[0]&0xffff <= lastScannerUsage
			p.Keyboard = p.Keyboard || p.usages[0] == usageKeyboard
		}
	case itemInput, itemOutput, itemFeature:
		return p.addFields(tag)
	}
	return true
}

func (p *parser) addUsage(usage uint32, size int) {
	if size < 4 {
		p.unpaged = append(p.unpaged, len(p.usages))
	}
	p.usages = append(p.usages, usage)
}

// applyLastPage lets a usage page that was declared after its usages count for
// them (HID 1.11, section 6.2.2.8). As in Linux, it does not reach back past a
// usage that has that page already.
func (p *parser) applyLastPage() {
	for _, i := range slices.Backward(p.unpaged) {
		if p.usages[i]>>16 == p.page&0xffff {
			return
		}
		p.usages[i] = p.page<<16 | p.usages[i]&0xffff
	}
}

func (p *parser) addFields(tag byte) (ok bool) {
	key := reportKey{tag, p.id}
	r := p.reports[key]
	if r == nil {
		r = &report{fields: map[uint32]field{}}
		if p.id != 0 {
			r.bits = 8
		}
		p.reports[key] = r
	}
	if uint64(p.size)*uint64(p.count) > uint64(8*MaxReport-r.bits) {
		return false
	}
	size, count := int(p.size), int(p.count)
	if size == 0 || count == 0 {
		return true
	}
	for i, usage := range p.usages[:min(count, len(p.usages))] {
		this := field{r.bits + i*size, size}
		if i == len(p.usages)-1 && usage == usageData {
			this.bits *= count - i // the last usage stands for the rest
		}
		switch known, seen := r.fields[usage]; {
		case !seen:
			r.fields[usage] = this
		case usage == usageData && known.at+known.bits == this.at:
			r.fields[usage] = field{known.at, known.bits + this.bits}
		}
	}
	r.bits += size * count
	return true
}

// InputSize returns the length of the input report that starts with the byte
// first, or 0 if there is no such report.
func (d Descriptor) InputSize(first byte) int {
	if r := cmp.Or(d.reports[reportKey{itemInput, 0}], d.reports[reportKey{itemInput, first}]); r != nil {
		return r.size()
	}
	return 0
}

// HasFeature reports whether the device has a feature report with that id.
func (d Descriptor) HasFeature(id byte) bool { return d.reports[reportKey{itemFeature, id}] != nil }

// Beeps returns the output reports for the good-read and the error beep, each
// led by its id, or nil if the device does not have both.
func (d Descriptor) Beeps() (good, bad []byte) {
	for key, r := range d.reports {
		goodBit, badBit := r.fields[usageGoodBeep], r.fields[usageErrorBeep]
		if key.item == itemOutput && goodBit.bits > 0 && badBit.bits > 0 {
			return r.outputWith(key.id, goodBit), r.outputWith(key.id, badBit)
		}
	}
	return nil, nil
}

func (r *report) outputWith(id byte, flag field) []byte {
	out := make([]byte, r.size())
	out[flag.at/8] |= 1 << (flag.at % 8)
	if id == 0 {
		return append([]byte{0}, out...) // as hidraw and hidapi want it
	}
	out[0] = id
	return out
}
