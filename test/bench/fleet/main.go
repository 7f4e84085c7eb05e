// Command fleet measures a real hub under simulated gates on loopback. Each has
// a gate's own fleet client, trust store and recorder, and scans once a second.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/fleet/hub"
)

const (
	revocationTarget = 5 * time.Second
	// While a revocation spreads, one claim in slowClaimsOneIn may take longer than slowClaim.
	slowClaim, slowClaimsOneIn = 50 * time.Millisecond, 200
	timeout                    = 3 * time.Minute
)

func main() {
	binary := flag.String("binary", "sealgate", "the program to run as the hub")
	sizes := flag.String("gates", "50,500", "the sizes of fleet to measure")
	seconds := flag.Int("seconds", 30, "how long the gates scan")
	flag.Parse()
	log.SetFlags(0)
	for size := range strings.SplitSeq(*sizes, ",") {
		gates, err := strconv.Atoi(size)
		if err != nil || gates < 1 || gates > 2000 || *seconds < 1 || *seconds > 600 {
			log.Fatal("-gates takes numbers from 1 to 2000, and -seconds one from 1 to 600")
		}
		if err := measure(*binary, gates, *seconds); err != nil {
			log.Fatal(err)
		}
	}
}

// until waits for a condition, and returns how long that took.
func until(what string, done func() bool) (time.Duration, error) {
	start := time.Now()
	for !done() {
		if time.Since(start) > timeout {
			return 0, fmt.Errorf("gave up waiting until %s", what)
		}
		time.Sleep(20 * time.Millisecond)
	}
	return time.Since(start), nil
}

func measure(binary string, size, seconds int) error {
	ctx, stop := context.WithCancel(context.Background())
	t, err := startHub(binary, size)
	defer t.close()
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	if err != nil {
		return err
	}
	idle := t.usage()
	gates := make([]*gate, size)
	for i := range gates {
		if gates[i], err = t.openGate(i); err != nil {
			return err
		}
	}
	all := func(has func(*gate) bool) func() bool {
		waiting := slices.Clone(gates)
		return func() bool {
			waiting = slices.DeleteFunc(waiting, has)
			return len(waiting) == 0
		}
	}
	for _, g := range gates {
		running.Go(func() { g.link.Run(ctx) })
		running.Go(func() { g.recorder.Run(ctx) })
	}
	joined, err := until("every gate has trust", all(func(g *gate) bool { return g.link.State().TrustAgeSeconds != nil }))
	if err != nil {
		return err
	}

	// The gates begin over five seconds, as real ones are out of step. Else all
	// would write their records in the same second, in this one process.
	warmUp := scan(gates, func(i int) (int, int) { return i % 5, 5 })
	before := t.usage()
	steady := scan(gates, func(int) (int, int) { return 0, seconds })
	after := t.usage()

	// The gates scan on while the revocation spreads.
	var during sample
	var scanning sync.WaitGroup
	scanning.Go(func() { during = scan(gates, func(int) (int, int) { return 0, 6 }) })
	revoked, err := t.revoke(all)
	if scanning.Wait(); err != nil {
		return err
	}
	scans := uint64(len(warmUp.claims) + len(steady.claims) + len(during.claims))
	var view hub.View
	if _, err := until("the hub has every record", func() bool {
		time.Sleep(500 * time.Millisecond)
		view = t.view()
		return view.AuditRecords >= scans
	}); err != nil {
		return err
	}

	load, _ := os.ReadFile("/proc/loadavg")
	fmt.Printf("%d gates, %d s (the machine's load: %.5s)\n", size, seconds, load)
	fmt.Printf("  all connected and trusting after  %.1f s\n", joined.Seconds())
	fmt.Printf("  claim                             %s\n", percentiles(steady.claims))
	fmt.Printf("  bare TCP echo, at the same times  %s\n", percentiles(steady.echoes))
	fmt.Printf("  claim during the revocation       %s\n", percentiles(during.claims))
	fmt.Printf("  the hub's memory                  %d MiB at its peak, %d MiB idle\n", t.usage().peak>>20, idle.resident>>20)
	fmt.Printf("  the hub's CPU                     %.1f%% of a core\n", 100*(after.cpu-before.cpu).Seconds()/float64(seconds))
	fmt.Printf("  revocation in force at every gate %.2f s (target: %.0f s)\n", revoked.Seconds(), revocationTarget.Seconds())
	fmt.Printf("  audit records at the hub          %d of %d\n\n", view.AuditRecords, scans)
	switch {
	case steady.failed+during.failed > 0:
		return fmt.Errorf("%d claims failed", steady.failed+during.failed)
	case view.AuditRecords != scans:
		return errors.New("records were doubled")
	case countSlow(during.claims)*slowClaimsOneIn > len(during.claims):
		return errors.New("too many claims were slow during the revocation")
	case revoked > revocationTarget:
		return errors.New("the revocation missed its target")
	}
	return nil
}

// sample is the times of a run's claims, and of a baseline beside them.
type sample struct {
	claims, echoes []time.Duration
	failed         int
}

// scan has each gate scan once a second, spread evenly over the second.
func scan(gates []*gate, seconds func(gate int) (from, to int)) (s sample) {
	var mu sync.Mutex
	var scanning sync.WaitGroup
	start := time.Now()
	for i, g := range gates {
		scanning.Go(func() {
			for second, end := seconds(i); second < end; second++ {
				time.Sleep(time.Until(start.Add(time.Duration(second*len(gates)+i) * time.Second / time.Duration(len(gates)))))
				var digest [32]byte
				_, _ = rand.Read(digest[:]) // it cannot fail
				claim, ok := g.pass(digest)
				echo := g.echo()
				mu.Lock()
				if s.claims, s.echoes = append(s.claims, claim), append(s.echoes, echo); !ok {
					s.failed++
				}
				mu.Unlock()
			}
		})
	}
	scanning.Wait()
	return s
}

func percentiles(times []time.Duration) string {
	slices.Sort(times)
	ms := func(share float64) float64 { return times[int(share*float64(len(times)-1))].Seconds() * 1000 }
	return fmt.Sprintf("p50 %.2f ms, p99 %.2f ms, over %v: %d of %d", ms(0.5), ms(0.99), slowClaim, countSlow(times), len(times))
}

func countSlow(times []time.Duration) int {
	return len(slices.DeleteFunc(slices.Clone(times), func(t time.Duration) bool { return t <= slowClaim }))
}
