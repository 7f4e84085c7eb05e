package audit

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Config is the "audit" section of a configuration.
type Config struct {
	KeepFor    time.Duration `yaml:"keep_for"`
	MaxSize    Size          `yaml:"max_size"`
	WriteEvery time.Duration `yaml:"write_every"`
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() {
	c.KeepFor, c.MaxSize, c.WriteEvery = 90*24*time.Hour, 256<<20, 5*time.Second
}

// Validate checks the limits.
func (c *Config) Validate() error {
	var faults []error
	if c.KeepFor < time.Hour { // "6m" is meant as months, and would wipe the trail
		faults = append(faults, yamlconf.Invalid("keep_for", `it must be at least 1h, and "m" means minutes; write a time such as 90d`))
	}
	if c.MaxSize < 1<<20 {
		faults = append(faults, yamlconf.Invalid("max_size", "it must be at least 1MiB; write a size with its unit, such as 256MiB"))
	}
	if c.WriteEvery < 10*time.Millisecond || c.WriteEvery > 10*time.Minute {
		faults = append(faults, yamlconf.Invalid("write_every", "it must be between 10ms and 10m; write a time such as 5s"))
	}
	return errors.Join(faults...)
}

// Size is a number of bytes.
type Size int64

// UnmarshalText reads a size such as "256MiB", "1.5 GB" or "500m".
func (s *Size) UnmarshalText(text []byte) error {
	written := strings.ToLower(strings.ReplaceAll(string(text), " ", ""))
	digits := strings.TrimRight(written, "kmgtib")
	unit, known := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}[written[len(digits):]]
	number, err := strconv.ParseFloat(digits, 64)
	if inRange := number >= 0 && number*unit < 1<<50; err != nil || !known || !inRange {
		return fmt.Errorf("%q is not a size; write a number and its unit, such as 256MiB or 2GB", sanitize.Short(string(text)))
	}
	*s = Size(number * unit)
	return nil
}

const (
	// maxTrimmed bounds the work of one transaction.
	maxTrimmed = 20_000
	// After the clock jumps ahead by more than maxClockJump, records age by it only once it has been
	// stable for minStableTime, so that a wrong date does not wipe the trail.
	maxClockJump  = 36 * time.Hour
	minStableTime = time.Hour
)

// StableSince returns since, or now if since is zero or the wall clock has been set after it.
func StableSince(since, now time.Time) time.Time {
	if drift := now.Round(0).Sub(since.Round(0)) - now.Sub(since); since.IsZero() || drift.Abs() > time.Minute {
		return now
	}
	return since
}

// Trim removes the oldest records until the rest are within the limits, and reports whether more
// remain to be removed. stableFor is how long the clock has run without being set.
func (t *Trail) Trim(limits Config, now time.Time, stableFor time.Duration) (more bool, err error) {
	if t.AgedAt.IsZero() || now.Sub(t.AgedAt) < maxClockJump || stableFor >= minStableTime {
		t.AgedAt = storableTime(now)
	}
	cutoff := t.AgedAt.Add(-limits.KeepFor)
	// The rest of the file is bbolt's own pages, and room left at their ends.
	maxBytes := int64(limits.MaxSize)/8*7 - 192<<10

	var keys [][]byte
	// Records dated in the future are removed only if a later record has just expired. One that expired
	// long ago comes from another wrong clock, and does not count.
	var seen, removable, ahead int
	left, cursor := t.Bytes, t.log.Cursor()
	for key, value := cursor.First(); key != nil && max(removable, ahead) < maxTrimmed; key, value = cursor.Next() {
		stamp := timeOf(value)
		if left <= maxBytes && !stamp.Before(cutoff) && !stamp.After(now.Add(maxClockJump)) {
			break
		}
		seen++
		if expired := stamp.Before(cutoff) && (seen == removable+1 || cutoff.Sub(stamp) < maxClockJump); expired || left > maxBytes {
			removable, ahead = seen, 0
		} else if !stamp.Before(cutoff) {
			ahead++
		}
		if left -= int64(len(value) + overhead); len(keys) < maxTrimmed {
			keys = append(keys, key)
		}
	}
	keys = keys[:min(removable, len(keys))]
	for _, key := range keys {
		value := t.log.Get(key)
		t.Bytes -= int64(len(value) + overhead)
		if e, err := Parse(bodyOf(value)); err == nil {
			c, err := t.chain(chainKey(t.Own, &e.Record))
			if err != nil {
				return false, err
			}
			c.Base = e.after()
		}
		if err := t.log.Delete(key); err != nil {
			return false, err
		}
	}
	return len(keys) == maxTrimmed, nil
}
