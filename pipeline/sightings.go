package pipeline

import (
	"hash/maphash"
	"slices"
	"time"

	"github.com/sealgate/sealgate/scanner"
)

const (
	maxSightings = 64
	// slowestScan is how long a slow line may take to send a code that it has begun.
	slowestScan = 2 * time.Second
)

var sightingSeed = maphash.MakeSeed()

// sighting is a code that has just been scanned, kept as a hash.
type sighting struct {
	hash     uint64
	scanners []string
	// until is when a read must have begun to be the same scan.
	until   time.Time
	outcome *Outcome // nil if the scan was diverted
	// diverted is the answer to a scan that was diverted, if it got one.
	diverted *scanner.Answer
}

// sightings finds the reads of one code by several scanners. The oldest is first.
type sightings []sighting

func (s *sightings) add(scan scanner.Scan, o *Outcome, diverted *scanner.Answer, until time.Time) {
	hash := maphash.Bytes(sightingSeed, scan.Data)
	*s = slices.DeleteFunc(*s, func(old sighting) bool { return old.hash == hash })
	if len(*s) == maxSightings {
		*s = slices.Delete(*s, 0, 1)
	}
	*s = append(*s, sighting{hash, []string{scan.Scanner}, until, o, diverted})
}

// join returns the sighting by another scanner that a scan is part of, or nil.
func (s sightings) join(scan scanner.Scan, now time.Time) *sighting {
	if len(s) == 0 || scan.Damage != nil {
		return nil
	}
	if !scan.Began.IsZero() {
		now = scan.Began
	}
	hash := maphash.Bytes(sightingSeed, scan.Data)
	for i := range s {
		if first := &s[i]; first.hash == hash && now.Before(first.until) && !slices.Contains(first.scanners, scan.Scanner) {
			first.scanners = append(first.scanners, scan.Scanner)
			return first
		}
	}
	return nil
}

// deadline returns when the oldest sighting is to be dropped, with the holder in its outcome.
func (s sightings) deadline() time.Time {
	if len(s) == 0 {
		return time.Time{}
	}
	return s[0].until.Add(slowestScan)
}

func (s *sightings) expire(at time.Time) {
	*s = slices.DeleteFunc(*s, func(old sighting) bool { return !at.Before(old.until.Add(slowestScan)) })
}
