package recorder

import "time"

// Forever is the ReuseAfter of a gate that does not know its policy yet.
const Forever time.Duration = 1 << 62

// keeping is how long uses are kept. After reuse_after is shortened or removed, they stay for the period under
// which they were made, so that undoing a mistake in a policy undoes all of it.
type keeping struct {
	Period int64 `json:"period"`
	// Until is when a Period that no longer applies ends.
	Until time.Time `json:"until,omitzero"`
}

func (k keeping) under(reuseAfter time.Duration, now time.Time) keeping {
	period := time.Duration(k.Period)
	switch {
	case reuseAfter >= Forever:
	case reuseAfter >= period, !k.Until.IsZero() && now.After(k.Until):
		return keeping{Period: int64(reuseAfter)}
	case k.Until.IsZero(), k.Until.Sub(now) > period:
		k.Until = now.Add(period).UTC()
	}
	return k
}

// keepFor returns the age at which a use is forgotten. earlier is what the last process stored, if it was just read.
func (r *Recorder) keepFor(earlier keeping, now time.Time) (time.Duration, keeping) {
	reuseAfter := r.ReuseAfter()
	r.mu.Lock()
	defer r.mu.Unlock()
	if earlier.Period > r.keeping.Period {
		r.keeping = earlier
	}
	r.keeping = r.keeping.under(reuseAfter, now)
	return max(reuseAfter, time.Duration(r.keeping.Period)), r.keeping
}
