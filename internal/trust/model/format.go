package model

import "slices"

// Formats is a set of credential formats. The zero value sets no limit.
type Formats uint8

// The formats, in the order of formatNames.
const (
	ForDCC Formats = 1 << iota
	ForVDSNC
	ForCRED
	ForSafeIsland
	ForSHC
	ForICVP

	forNothing Formats = 1 << 7
)

var formatNames = [...]string{"dcc", "vds-nc", "cred", "safeisland", "shc", "icvp"}

// FormatsOf returns the set of the formats named as in a verdict.
func FormatsOf(names ...string) Formats {
	var f Formats
	for _, name := range names {
		if i := slices.Index(formatNames[:], name); i >= 0 {
			f |= 1 << i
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
	for i, name := range formatNames {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}
