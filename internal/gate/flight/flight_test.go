package flight

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestCheck(t *testing.T) {
	now, one := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), []string{"LH400"}
	for want, request := range map[string]Request{
		"LH400 / UA1 FRA → JFK": {Flights: []string{"lh 0400", "UA1", "LH400"}, From: "fra", To: " JFK"},
		"has 0 numbers":         {From: "FRA"},
		"is not a flight":       {Flights: []string{"Lufthansa"}},
		"is not an airport":     {Flights: one, To: "KJFK"},
		"with its zone":         {Flights: one, Until: "2027-01-01T10:00"},
		"has passed":            {Flights: one, Until: "2027-01-01T00:30:00+01:00"},
	} {
		f, err := request.Check(policy.Default(), now)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && f.String() != want {
			t.Errorf("%+v: got %v, %v; want %q", request, f, err, want)
		}
	}
}

func TestFlightSurvivesRestartsAndLapses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, lapsed := t.TempDir(), make(chan time.Time, 1)
		f, err := (&Request{Flights: []string{"LH400"}}).Check(policy.Default(), time.Now())
		if err != nil {
			t.Fatal(err)
		}
		Open(dir, func(State) {}).Set(f)
		start := time.Now()
		go Open(dir, func(s State) {
			if s.Flight.Lapsed {
				lapsed <- time.Now()
			}
		}).Run(t.Context())
		if after := (<-lapsed).Sub(start); after != 12*time.Hour {
			t.Errorf("it lapsed after %s", after)
		}
		synctest.Wait()
		again := Open(dir, func(State) {})
		if got := again.State().Flight; !got.Lapsed || ForPolicy(got) != nil {
			t.Errorf("after a restart: %+v", got)
		}
		again.Set(nil)
		if got := Open(dir, func(State) {}).State(); got != (State{}) {
			t.Errorf("after deleting: %+v", got)
		}
	})
}

func TestUnreadableFileIsNotTakenForNoFlight(t *testing.T) {
	for content, want := range map[string]string{"": "damaged", `{"version":1,"flight":{"fli`: "damaged", `{"version":2}`: "newer"} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, fileName), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := Open(dir, func(State) {}).State().Unreadable; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}
