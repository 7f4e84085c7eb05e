package soak

import (
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

var (
	scans = flag.Int("scans", 4000, "how many scans the soak makes")
	seed  = flag.Uint64("seed", 1, "chooses the order of scans and disturbances")
)

const (
	fewestRounds = 16
	// longestRound is less than the 4,096 lines that a client may fall behind.
	longestRound = 2500
)

func TestSoak(t *testing.T) {
	t.Parallel()
	if *scans < 100*fewestRounds {
		t.Fatalf("-scans must be at least %d", 100*fewestRounds)
	}
	s, start := newSoak(t), time.Now()
	rounds := max(fewestRounds, (*scans+longestRound-1)/longestRound)
	var history []usage
	for left := rounds; left > 0; left-- {
		used, err := s.round((*scans - s.judged) / left)
		if err != nil {
			t.Fatalf("round %d, after %d verdicts: %v", s.rounds, s.judged, err)
		}
		if history = append(history, used); left%(rounds/8) == 1 {
			t.Logf("%7d scans in %v: %v", s.judged, time.Since(start).Round(time.Second), used)
		}
	}
	early, late := minimums(history)
	t.Logf("%d scans; %d each of unplugs, reloads and syncs; %d clients; results: %v", s.judged, s.rounds, s.clients, s.results)
	t.Logf("least in the second quarter: %v", early)
	t.Logf("least in the last quarter:   %v", late)
	if err := checkNoGrowth(early, late); err != nil {
		t.Error(err)
	}
	s.gate.Stop()
}

func TestAFaultyStreamIsNoticed(t *testing.T) {
	for name, spoil := range map[string]func(gatetest.Event) []gatetest.Event{
		"lost":    func(gatetest.Event) []gatetest.Event { return nil },
		"doubled": func(e gatetest.Event) []gatetest.Event { return []gatetest.Event{e, e} },
		"wrong":   func(e gatetest.Event) []gatetest.Event { e.Result = "green"; return []gatetest.Event{e} },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSoak(t)
			next, spoiled := s.next, false
			var queue []gatetest.Event
			s.next = func() (event gatetest.Event) {
				for len(queue) == 0 {
					event = next()
					if queue = []gatetest.Event{event}; !spoiled && event.Result == "red" && event.Scanner == "lane" {
						queue, spoiled = spoil(event), true
					}
				}
				event, queue = queue[0], queue[1:]
				return event
			}
			if _, err := s.round(200); err == nil || !strings.Contains(err.Error(), "lost, doubled or wrong") {
				t.Errorf("got %v", err)
			}
		})
	}
}

// Clients that never disconnect stand in for a leak in the real daemon.
func TestALeakIsNoticed(t *testing.T) {
	s := newSoak(t)
	before := s.measure()
	for range 250 {
		s.gate.Connect().Next()
	}
	err := checkNoGrowth(before, s.measure())
	for _, name := range []string{"descriptors", "goroutines", "heap goal"} {
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("the growth of %s is not in: %v", name, err)
		}
	}
}

func TestSlowGrowthIsToldFromSpikes(t *testing.T) {
	for i, g := range gauges() {
		rising, spiky := make([]usage, fewestRounds), make([]usage, fewestRounds)
		for round := range rising {
			rising[round][i] = float64(round) * g.slack / 4
		}
		spiky[fewestRounds-1][i] = 10 * g.slack
		if err := checkNoGrowth(minimums(rising)); err == nil || !strings.Contains(err.Error(), g.name) {
			t.Errorf("rising %s: got %v", g.name, err)
		}
		if err := checkNoGrowth(minimums(spiky)); err != nil {
			t.Errorf("one spike: %v", err)
		}
	}
}
