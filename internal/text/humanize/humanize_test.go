package humanize

import (
	"testing"
	"time"
)

func TestLengthsOfTime(t *testing.T) {
	for _, c := range []struct {
		d           time.Duration
		span, about string
	}{
		{time.Second, "1 second", "1 second"},
		{90 * time.Second, "1 minute 30 seconds", "90 seconds"},
		{5*time.Minute - time.Second, "4 minutes 59 seconds", "5 minutes"},
		{72*time.Hour + time.Minute, "72 hours 1 minute", "72 hours"},
		{8*24*time.Hour + 90*time.Minute, "8 days 1 hour", "8 days"},
	} {
		if span, about := Duration(c.d), RoundedDuration(c.d); span != c.span || about != c.about {
			t.Errorf("%v is %q, or about %q", c.d, span, about)
		}
	}
}
