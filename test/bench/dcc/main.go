// Dcc times a whole EU DCC, from its text to the verdict, beside the verifiers
// on npm. Start it with ./run.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

const (
	codesPerTurn = 16
	// warmUp is how many turns are not counted, for V8 to compile the peers.
	warmUp = 100
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// setup is what both sides are given beforehand.
type setup struct {
	Certificate string   `json:"certificate"`
	KID         string   `json:"kid"`
	Codes       []string `json:"codes"`
	Forged      string   `json:"forged"`
}

type verifier struct {
	name  string
	turn  func() time.Duration
	times []time.Duration // of one code, in each turn
}

func main() {
	script := flag.String("peer", "peer.js", "the peers' script")
	turns := flag.Int("turns", 200, "turns of 16 codes for each verifier")
	flag.Parse()

	world := must(specimen.NewWorld(time.Now()))
	s := newSetup(world)
	peers, stop := startPeers(*script, s)
	defer stop()
	own := newOwn(world, s)
	all := append([]*verifier{own}, peers...)
	for turn := range warmUp + max(*turns, 1) {
		for _, v := range all {
			if elapsed := v.turn(); turn >= warmUp {
				v.times = append(v.times, elapsed/codesPerTurn)
			}
		}
	}
	fmt.Printf("%-26s %19s %19s\n", "", "median turn", "best turn")
	for _, v := range all {
		slices.Sort(v.times)
		fmt.Printf("%-26s", v.name)
		for _, i := range []int{len(v.times) / 2, 0} {
			fmt.Printf(" %8d µs %6.1f×", v.times[i].Microseconds(), float64(v.times[i])/float64(own.times[i]))
		}
		fmt.Println()
	}
}

func newSetup(world *specimen.World) setup {
	now, signer := world.Now, world.DCCSigner
	sign := func(by *specimen.Signer) string {
		return must(by.DCC(specimen.DCCVaccination(2, 2, now.AddDate(0, -2, 0)), now.Add(-time.Hour), now.AddDate(1, 0, 0)))
	}
	s := setup{Certificate: string(signer.PEM()), KID: trusttest.Base64(signer.KeyID()),
		Forged: sign(&specimen.Signer{Key: world.RevokedDCC.Key, Certificate: signer.Certificate})}
	for range codesPerTurn {
		s.Codes = append(s.Codes, sign(signer))
	}
	return s
}

func newOwn(world *specimen.World, s setup) *verifier {
	dir := must(os.MkdirTemp("", "bench-dcc"))
	defer os.RemoveAll(dir)
	must(0, world.WriteTrust(dir))
	snapshot, _, err := files.Load(dir)
	basis := pipeline.Basis{Trust: must(snapshot, err), Policy: policy.Default()}
	expect := func(code string, reason credential.Reason) {
		if verdict := pipeline.Verify([]byte(code), basis, world.Now); verdict.Reason != reason {
			panic(fmt.Sprintf("got %s (%s), want %s", verdict.Reason, verdict.Message, reason))
		}
	}
	expect(s.Forged, credential.ReasonBadSignature)
	return &verifier{name: "sealgate", turn: func() time.Duration {
		start := time.Now()
		for _, code := range s.Codes {
			expect(code, credential.ReasonOK)
		}
		return time.Since(start)
	}}
}

// startPeers starts Node.js, which times its own turns.
func startPeers(script string, s setup) (peers []*verifier, stop func()) {
	node := exec.Command("node", script)
	node.Stderr = os.Stderr
	input := must(node.StdinPipe())
	questions, answers := json.NewEncoder(input), json.NewDecoder(must(node.StdoutPipe()))
	must(0, node.Start())
	ask := func(question, answer any) {
		must(0, questions.Encode(question))
		must(0, answers.Decode(answer))
	}
	var names []string
	ask(s, &names)
	for _, name := range names {
		peers = append(peers, &verifier{name: name, turn: func() (elapsed time.Duration) {
			ask(name, &elapsed)
			return elapsed
		}})
	}
	return peers, func() {
		_ = input.Close()
		must(0, node.Wait())
	}
}
