// Trust measures what a large trust store costs the real daemon: the time of a
// verdict, the time to be ready, and resident memory. Start it with ./run.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
)

const (
	signersPerScale = 10_000
	batchesPerScale = 1_000
	batchSize       = 1_000
	// timedSigners is how many signers the timed scans rotate through.
	timedSigners = 100
	// settleTime is long enough for the daemon to free the memory that loading needed.
	settleTime = 3 * time.Second
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

func main() {
	binary := flag.String("binary", "", "the sealgate to measure")
	dir := flag.String("dir", "", "a folder for the gates")
	scales := flag.String("scales", "1,10", "multiples of 10,000 signers and 1,000,000 revoked certificates")
	scans := flag.Int("scans", 2000, "scans for each median")
	files := flag.Int("files", 50_000, "the files in the folder of an idle gate; 0 leaves that out")
	idle := flag.Duration("idle", 6*time.Minute, "how long that gate is measured; a full walk comes every five minutes or sooner")
	flag.Parse()
	for scale := range strings.FieldsFuncSeq(*scales, func(r rune) bool { return r == ',' }) {
		measure(*binary, filepath.Join(*dir, scale), must(strconv.Atoi(scale)), *scans)
	}
	if *files > 0 {
		measureFolder(*binary, filepath.Join(*dir, "folder"), *files, *idle)
	}
}

func row(name, format string, args ...any) {
	fmt.Printf("%-44s"+format+"\n", append([]any{name}, args...)...)
}

func measure(binary, dir string, scale, scans int) {
	fmt.Printf("\n== %d signers, %d revoked certificates\n", scale*signersPerScale, scale*batchesPerScale*batchSize)
	w := newWorld(scale)
	server := httptest.NewServer(w)
	defer server.Close()
	small := newGate(binary, filepath.Join(dir, "small"), w.signers[0].PEM(), "{type: files, path: trusted.pem}")
	large := newGate(binary, filepath.Join(dir, "large"), w.Anchor.PEM(), "{type: dcc-gateway, anchors: trusted.pem, url: "+server.URL+"}")
	defer small.stop()
	defer large.stop()

	start := time.Now()
	used := large.sync()
	row("first sync", "%.1f s, of which %.1f s CPU", time.Since(start).Seconds(), used.Seconds())
	row("store", "%.0f MB", float64(must(os.Stat(filepath.Join(large.dir, "state", "trust.db"))).Size())/1e6)

	var smallReady, largeReady []time.Duration
	for range 5 {
		smallReady, largeReady = append(smallReady, small.start()), append(largeReady, large.start())
	}
	row("ready after start, median of 5", "%d ms, with %d ms CPU (one signer: %d ms)",
		median(largeReady).Milliseconds(), large.cpu().Milliseconds(), median(smallReady).Milliseconds())
	time.Sleep(settleTime)
	row("resident, idle after start", "%.0f MB (one signer: %.0f MB)", large.memory("VmRSS"), small.memory("VmRSS"))
	large.scan(w.revokedCode, "revoked")

	// The two gates take turns, so that both meet the same noise.
	compare := func(name string, signer func(int) int, more func(int) bool) {
		var own, base []time.Duration
		for i := 0; more(i); i++ {
			a, b := w.code(0), w.code(signer(i))
			if i%2 == 0 {
				base = append(base, small.scan(a, "ok"))
			}
			if own = append(own, large.scan(b, "ok")); i%2 == 1 {
				base = append(base, small.scan(a, "ok"))
			}
		}
		row(name, "%.2f× (%d µs against %d µs; p99 %d against %d µs; %d scans)", float64(median(own))/float64(median(base)),
			median(own).Microseconds(), median(base).Microseconds(), p99(own).Microseconds(), p99(base).Microseconds(), len(own))
	}
	regular := func(i int) int { return i % timedSigners }
	compare("verdict, at a signer's first use", func(i int) int { return i }, func(i int) bool { return i < min(scans, len(w.signers)) })
	compare("verdict", regular, func(i int) bool { return i < scans })
	own, base := inProcess(large.basis(), w.code(1)), inProcess(small.basis(), w.code(0))
	ratios := make([]float64, scans)
	for i := range ratios {
		ratios[i] = float64(own()) / float64(base())
	}
	row("verdict, without the daemon around it", "%.2f×", median(ratios))

	row("resident, just after the scans", "%.0f MB (one signer: %.0f MB)", large.memory("VmRSS"), small.memory("VmRSS"))

	w.renew()
	done := make(chan time.Duration, 1)
	go func() { done <- large.sync() }()
	compare("verdict, during a sync of every signer", regular, func(int) bool {
		time.Sleep(2 * time.Millisecond)
		return len(done) == 0
	})
	time.Sleep(settleTime)
	row("resident, idle after the sync", "%.0f MB (one signer: %.0f MB; peak %.0f MB)",
		large.memory("VmRSS"), small.memory("VmRSS"), large.memory("VmHWM"))
	start = time.Now()
	large.sync()
	row("a sync that finds no change", "%.1f s", time.Since(start).Seconds())
}

// inProcess returns a function that times one verdict.
func inProcess(basis pipeline.Basis, code string) func() time.Duration {
	return func() time.Duration {
		start := time.Now()
		if verdict := pipeline.Verify([]byte(code), basis, start); !verdict.Valid {
			panic(verdict.Message)
		}
		return time.Since(start)
	}
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func p99(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)*99/100]
}
