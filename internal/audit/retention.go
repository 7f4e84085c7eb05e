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

// SetDefaults is called by package setting.
func (c *Config) SetDefaults() {
	c.KeepFor, c.MaxSize, c.WriteEvery = 90*24*time.Hour, 256<<20, 5*time.Second
}

// Validate is called by package setting.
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
	// mostTrimmed bounds the work of one transaction.
	mostTrimmed = 20_000
	// A clock that has leapt further ahead than leap ages no record until it
	// has run for steadyTime, so that a wrong date does not wipe the trail.
	leap       = 36 * time.Hour
	steadyTime = time.Hour
)

// Trim removes the oldest records until the rest are within the limits. steady
// is how long the clock has run without being set. It reports whether there is
// more to remove.
func (t *Trail) Trim(limits Config, now time.Time, steady time.Duration) (more bool, err error) {
	if t.Believed.IsZero() || now.Sub(t.Believed) < leap || steady >= steadyTime {
		t.Believed = storable(now)
	}
	cutoff := t.Believed.Add(-limits.KeepFor)
	// The rest of the file is bbolt's own pages, and room left at their ends.
	room := int64(limits.MaxSize)/8*7 - 192<<10

	var going [][]byte
	// Records dated ahead go only with one behind them that has just expired. One
	// that expired long ago is from another wrong clock, and proves nothing.
	var seen, sure, ahead int
	left, cursor := t.Bytes, t.log.Cursor()
	for key, value := cursor.First(); key != nil && max(sure, ahead) < mostTrimmed; key, value = cursor.Next() {
		stamp := stampOf(value)
		if left <= room && !stamp.Before(cutoff) && !stamp.After(now.Add(leap)) {
			break
		}
		if seen++; left > room || stamp.Before(cutoff) && (seen == sure+1 || cutoff.Sub(stamp) < leap) {
			sure, ahead = seen, 0
		} else if !stamp.Before(cutoff) {
			ahead++
		}
		if left -= int64(len(value) + overhead); len(going) < mostTrimmed {
			going = append(going, key)
		}
	}
	going = going[:min(sure, len(going))]
	for _, key := range going {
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
	return len(going) == mostTrimmed, nil
}
