// Package limits holds the bounds on what sealgate accepts from outside.
package limits

import "time"

const (
	// Scan is the most bytes in a scan, or in all parts of one together.
	Scan = 64 << 10
	// Parts is the most parts of one code, which two digits can count.
	Parts = 99
	// Inflated is the most bytes that a compressed payload may grow to.
	Inflated = 256 << 10
	// Nesting is the greatest depth of JSON or CBOR.
	Nesting = 32
	// Items is the most items in one CBOR array, or members in one map.
	Items = 1024
	// Pixels is the size of the largest image.
	Pixels = 64_000_000
	// Side is the greatest width or height of an image.
	Side = 65_535
	// Download is the most bytes in a download or a trust file.
	Download = 256 << 20
	// NextPart is how long an unfinished code waits for another of its parts.
	NextPart = 30 * time.Second
)
