// Package limits holds the size limits on external input.
package limits

import "time"

const (
	// Scan is the maximum size in bytes of a scan, or of all parts of a code together.
	Scan = 64 << 10
	// Parts is the maximum number of parts of one code; headers have two digits for it.
	Parts = 99
	// Inflated is the maximum size in bytes of a decompressed payload.
	Inflated = 256 << 10
	// Nesting is the maximum depth of JSON or CBOR.
	Nesting = 32
	// Items is the maximum length of a CBOR array or map.
	Items = 1024
	// Pixels is the maximum area of an image.
	Pixels = 70_000_000
	// Side is the maximum width or height of an image.
	Side = 65_535
	// Download is the maximum size in bytes of a download or a trust file.
	Download = 256 << 20
	// NextPart is how long an incomplete code waits for its next part.
	NextPart = 30 * time.Second
)
