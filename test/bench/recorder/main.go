// Command recorder measures what national rules or twenty cases, with anti-passback and the
// audit trail, add to a green verdict, as a share of one bare P-256 check.
package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/trust/files"
)

const (
	perRound = 50
	target   = 0.5
)

func main() {
	rules := flag.String("rules", "../shared/testdata/rules", "a folder with each country's rules in a folder of its own")
	rounds := flag.Int("rounds", 100, "how often each case is timed")
	flag.Parse()
	log.SetFlags(0)
	runtime.LockOSThread()
	dir := must(os.MkdirTemp("", "sealgate-bench"))
	worst := measure(dir, *rules, *rounds)
	check(os.RemoveAll(dir))
	fmt.Printf("\nthe most added: %.3f of a bare check (target: at most %.1f)\n", worst, target)
	if worst > target {
		os.Exit(1)
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// timed returns the CPU time of this thread for each of a round's operations.
func timed(round func()) time.Duration {
	var start, end unix.Timespec
	check(unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &start))
	round()
	check(unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &end))
	return time.Duration(end.Nano()-start.Nano()) / perRound
}

// largest returns the country that has the most rules.
func largest(rules string) (country string, count int) {
	for _, entry := range must(os.ReadDir(rules)) {
		if found, _ := os.ReadDir(filepath.Join(rules, entry.Name())); len(found) > count && entry.Name() != "EU" {
			country, count = entry.Name(), len(found)
		}
	}
	return country, count
}

// judging returns a round in which a lane judges codes, each of which must be green.
func judging(lane *pipeline.Lane, codes [][]byte) func() {
	publish := lane.Publish
	lane.Now, lane.Publish = time.Now, func(o *pipeline.Outcome) {
		if o.Result != credential.Green {
			log.Fatalf("a specimen is not green: %s", o.Message)
		}
		if publish != nil {
			publish(o)
		}
	}
	scans := make(chan scanner.Scan, len(codes))
	for _, code := range codes {
		scans <- scanner.Scan{Scanner: "lane", Data: code}
	}
	close(scans)
	return func() { lane.Run(context.Background(), scans) }
}

func bareCheck() func() {
	key, digest := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), sha256.Sum256(nil)
	signature := must(ecdsa.SignASN1(rand.Reader, key, digest[:]))
	return func() {
		for range perRound {
			if !ecdsa.VerifyASN1(&key.PublicKey, digest[:], signature) {
				log.Fatal("the bare check failed")
			}
		}
	}
}

// twentyCases returns a policy in which only the last case fits a flight from FRA.
func twentyCases() *policy.Policy {
	var config policy.Config
	for i := range 20 {
		when := policy.WhenConfig{To: []string{"JFK", "EWR"}, Flights: []string{"LH400", "UA961"}, Since: "2020-01-01"}
		for letter := 'A'; letter <= 'Z'; letter++ {
			when.From = append(when.From, fmt.Sprintf("Q%c%c", 'A'+i, letter))
		}
		if i == 19 {
			when.From = append(when.From, "FRA")
		}
		config.Cases = append(config.Cases, policy.CaseConfig{
			Name: fmt.Sprint("case-", i), When: when, Accept: []string{"vaccination"}, Vaccination: &policy.VaccinationConfig{Wait: 14},
		})
	}
	return must(policy.New(config))
}

func measure(dir, rules string, rounds int) (worst float64) {
	now := time.Now()
	world := must(specimen.NewWorld(now))
	check(world.WriteTrust(filepath.Join(dir, "trust")))
	snapshot, _, err := files.Load(filepath.Join(dir, "trust"))
	check(err)
	country, count := largest(rules)
	basis := func(p *policy.Policy) func() pipeline.Basis {
		return func() pipeline.Basis { return pipeline.Basis{Trust: snapshot, Policy: p} }
	}
	plain := basis(policy.Default())
	national := basis(must(policy.New(policy.Config{NationalRules: policy.NationalConfig{Country: country, Folder: filepath.Join(rules, country)}})))
	cases := twentyCases()
	flight := &policy.Flight{Flights: []string{"LH400"}, From: "FRA", To: "JFK"}
	byCase := func() pipeline.Basis { return pipeline.Basis{Trust: snapshot, Policy: cases, Flight: flight} }
	settings := recorder.Settings{ReuseAfter: time.Hour}
	settings.Audit.SetDefaults()
	book := recorder.Open(dir, "bench", settings)
	whole := func(rules func() pipeline.Basis) *pipeline.Lane {
		return &pipeline.Lane{
			Basis: rules, Check: book.Check,
			Claim: func(_ context.Context, digests [][32]byte, at time.Time) ([]string, error) {
				return nil, book.Claim(digests, at)
			},
			Publish: func(o *pipeline.Outcome) { book.Record(audit.NewRecord("bench", o)) },
		}
	}

	fmt.Printf("%s has the most rules, %d. Thread CPU time, the median of %d interleaved rounds of %d different codes.\n\n", country, count, rounds, perRound)
	fmt.Printf("%-12s %10s %10s %10s %10s %8s %14s\n", "proof", "bare check", "verdict", "+ rules", "+ all", "added", "later writing")
	bare := bareCheck()
	vaccination := func() specimen.Object { return specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0)) }
	for _, proof := range []struct {
		name    string
		rules   func() pipeline.Basis
		content func() specimen.Object
	}{
		{"vaccination", national, vaccination},
		{"20 cases", byCase, vaccination},
		{"test", national, func() specimen.Object { return specimen.DCCTest(now.Add(-6 * time.Hour)) }},
		{"recovery", national, func() specimen.Object { return specimen.DCCRecovery(now.AddDate(0, 0, -40)) }},
	} {
		var times [5][]time.Duration
		for round := range rounds {
			codes := make([][]byte, perRound)
			for i := range codes {
				codes[i] = []byte(must(world.DCCSigner.DCC(proof.content(), now.Add(-time.Hour), now.AddDate(1, 0, 0))))
			}
			runs := []func(){bare, judging(&pipeline.Lane{Basis: plain}, codes), judging(&pipeline.Lane{Basis: proof.rules}, codes), judging(whole(proof.rules), codes)}
			for i := range runs {
				i = (i + round) % len(runs) // no case is always the one with a cold cache
				times[i] = append(times[i], timed(runs[i]))
			}
			times[4] = append(times[4], timed(func() { check(book.Flush()) }))
		}
		var us [5]float64
		for i := range times {
			slices.Sort(times[i])
			us[i] = times[i][rounds/2].Seconds() * 1e6
		}
		added := (us[3] - us[1]) / us[0]
		worst = max(worst, added)
		fmt.Printf("%-12s %7.1f µs %7.1f µs %7.1f µs %7.1f µs %8.3f %11.1f µs\n", proof.name, us[0], us[1], us[2], us[3], added, us[4])
	}
	return worst
}
