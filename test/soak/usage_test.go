package soak

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// gauge is a thing that a daemon can leak, and how much it may grow by chance.
type gauge struct {
	name  string
	slack float64
}

// usage has a figure for each of gauges.
type usage [4]float64

func gauges() [4]gauge {
	heap, resident := 4.0, 8.0
	if *scans < 100*longestRound { // too few rounds to be sure of seeing the minimum
		heap, resident = 3*heap, 3*resident
	}
	if testkit.Racing() {
		resident *= 8 // the detector's shadow memory fills slowly
	}
	return [...]gauge{{"descriptors", 2}, {"goroutines", 4}, {"heap goal (MB)", heap}, {"anonymous resident (MB)", resident}}
}

func (u usage) String() string {
	var parts []string
	for i, g := range gauges() {
		parts = append(parts, fmt.Sprintf("%s %.3g", g.name, u[i]))
	}
	return strings.Join(parts, ", ")
}

// daemon is a running gate with a web display.
type daemon struct {
	t    *testing.T
	gate *gatetest.Gate
	web  string
}

// measure leaves out mapped files: they are the audit trail, which the kernel
// takes back at will. The heap goal follows the live heap, without the rise and fall between collections.
func (s daemon) measure() usage {
	proc, metrics := fmt.Sprint("/proc/", s.gate.PID()), s.metrics()
	return usage{
		float64(len(must(os.ReadDir(proc + "/fd")))),
		s.sum(metrics, "go_goroutines "),
		s.sum(metrics, "go_memstats_next_gc_bytes ") / 1e6,
		s.sum(string(must(os.ReadFile(proc+"/status"))), "RssAnon:") * 1024 / 1e6,
	}
}

func (s daemon) metrics() string {
	_, text := s.gate.Fetch(http.MethodGet, s.web+"/metrics", "")
	return text
}

// sum adds the second field of each line with that prefix.
func (s daemon) sum(text, prefix string) (total float64) {
	if !strings.Contains(text, "\n"+prefix) {
		s.t.Fatalf("no %s in:\n%s", prefix, text)
	}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, prefix) {
			total += must(strconv.ParseFloat(strings.Fields(line)[1], 64))
		}
	}
	return total
}

// minimums returns the least of each figure in the second quarter and in the
// last. The first is warm-up. A leak raises the minimum, and a passing peak does not.
func minimums(history []usage) (early, late usage) {
	least := func(part []usage) usage {
		floor := part[0]
		for _, u := range part {
			for i := range floor {
				floor[i] = min(floor[i], u[i])
			}
		}
		return floor
	}
	quarter := len(history) / 4
	return least(history[quarter : 2*quarter]), least(history[len(history)-quarter:])
}

func checkNoGrowth(early, late usage) (err error) {
	for i, g := range gauges() {
		if late[i] > early[i]+g.slack {
			err = errors.Join(err, fmt.Errorf("%s grew from %.4g to %.4g", g.name, early[i], late[i]))
		}
	}
	return err
}
