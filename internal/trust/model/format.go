package model

import "github.com/sealgate/sealgate/internal/codec/formats"

// Formats is a set of credential formats, with the bit that the table of formats
// gives each. As a limit, the zero value allows every format.
type Formats uint32

// forNothing is the limit that allows no format.
const forNothing Formats = 1 << 7

var formatRows = formats.All()

// FormatsOf returns the set of the named formats. An unknown name allows nothing.
func FormatsOf(names ...string) Formats {
	var f Formats
	for _, name := range names {
		if row := formats.Named(name); row.Name != "" {
			f |= 1 << row.Bit
		} else {
			f |= forNothing
		}
	}
	return f
}

// Allows reports whether the limit lets any of the other formats through.
func (f Formats) Allows(other Formats) bool { return f == 0 || f&other&^forNothing != 0 }

// Within returns the limit that both f and other set.
func (f Formats) Within(other Formats) Formats {
	switch {
	case f == 0 || other == 0:
		return f | other
	case f&other == 0:
		return forNothing
	}
	return f & other
}

// Names returns the formats as a verdict names them.
func (f Formats) Names() []string {
	names := []string{}
	for _, row := range formatRows {
		if f&(1<<row.Bit) != 0 {
			names = append(names, row.Name)
		}
	}
	return names
}
