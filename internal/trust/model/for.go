package model

// The sets of one format.
const (
	ForDCC Formats = 1 << iota
	ForVDSNC
	ForCRED
	ForSafeIsland
	ForSHC
	ForICVP
)
