package soak

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// inFlight is how many scans of a line may await their verdicts. They all fit
// in a terminal's buffer, so no write stops halfway.
const inFlight = 6

// soak is a gate with two scanners: "lane" stays, and "side" is unplugged.
type soak struct {
	daemon
	random *rand.Rand

	lane, side line
	sideUp     bool
	// next reads the client that stays, and received holds its verdicts of this round.
	next     func() gatetest.Event
	received []string
	stalled  *gatetest.Client

	gateway          *trusttest.Gateway
	member           *trusttest.Member
	listed           []*specimen.Signer
	withdrawn, guest *specimen.Signer

	rounds, judged, clients int
	results                 map[string]int
}

func newSoak(t *testing.T) *soak {
	g := gatetest.New(t)
	s := &soak{daemon: daemon{t, g, g.AddWeb()}, random: rand.New(rand.NewPCG(*seed, 0)),
		lane: line{port: g.Port}, gateway: trusttest.NewGateway(), results: map[string]int{}}
	s.member = s.gateway.Join("AT")
	for range listedSigners + 1 {
		s.rotateSigners()
	}
	server := httptest.NewServer(s.gateway)
	t.Cleanup(server.Close)
	must(0, os.WriteFile(g.Path("anchor.pem"), s.gateway.Anchor.PEM(), 0o644))
	g.Sources = []string{"{type: dcc-gateway, anchors: anchor.pem, url: " + server.URL + "}"}
	s.rotateSources()
	must(0, s.side.plug(g.Path("side")))
	t.Cleanup(func() { _ = s.side.port.Close() })
	g.Scanners = []string{"{name: side, type: serial, idle_gap: 10s, repeat_after: 0s, device: " + g.Path("side") + "}"}
	g.Extra = "audit: {max_size: 16MiB, write_every: 100ms}" // so that a long soak wraps the trail
	g.WriteConfig()
	if output, status := g.Run("trust", "sync"); status != 0 {
		t.Fatal(output)
	}
	g.Launch()
	client := g.Connect()
	client.Status(func(e gatetest.Event) bool { return e.Ready && connected(e, "lane") && connected(e, "side") })
	s.next, s.sideUp = client.Next, true
	return s
}

func connected(status gatetest.Event, name string) bool {
	for _, scanner := range status.Scanners {
		if scanner.Name == name {
			return scanner.Connected
		}
	}
	return false
}

const listedSigners = 8

// rotateSigners has the gateway list a new signer and withdraw its oldest.
func (s *soak) rotateSigners() {
	s.gateway.Change(func() {
		signer, entry := s.member.Signer("Document signer")
		s.listed, s.gateway.Entries = append(s.listed, signer), append(s.gateway.Entries, entry)
		if len(s.listed) > listedSigners {
			s.withdrawn, s.listed = s.listed[0], s.listed[1:]
			kid := trusttest.Base64(s.withdrawn.KeyID())
			s.gateway.Entries = slices.DeleteFunc(s.gateway.Entries, func(e trusttest.Entry) bool { return e.KID == kid })
		}
	})
}

// rotateSources configures a source with a new signer, and keeps only the one before it.
func (s *soak) rotateSources() {
	g, name := s.gate, fmt.Sprint("guest-", s.rounds)
	s.guest = must(g.World.DCCAuthority.Certify(specimen.DCCSigner(name)))
	must(0, os.WriteFile(g.Path(name+".pem"), s.guest.PEM(), 0o644))
	if g.Sources = append(g.Sources, fmt.Sprintf("{name: %s, type: files, path: %[1]s.pem}", name)); len(g.Sources) > 3 {
		g.Sources = slices.Delete(g.Sources, 1, 2)
	}
}

func (s *soak) connect() *gatetest.Client {
	s.clients++
	return s.gate.Connect()
}

// round makes n scans, and among them an unplug, a reload and a sync. It
// returns what the daemon uses once they are over.
func (s *soak) round(n int) (used usage, err error) {
	s.signCodes()
	if s.rounds%4 == 0 { // it never reads, so in a long soak the daemon cuts it off
		if s.stalled != nil {
			_ = s.stalled.Conn.Close()
		}
		s.stalled = s.connect()
	}
	s.rounds++
	s.received = s.received[:0]
	witness, quitter := s.connect(), s.connect()
	defer witness.Conn.Close()

	var output bytes.Buffer
	sync := gatetest.Command(s.t, "trust", "sync", "--config", s.gate.Path("sealgate.yaml"))
	sync.Stdout, sync.Stderr = &output, &output
	steps := []func() error{s.replug, quitter.Conn.Close, s.reload, func() error {
		s.rotateSigners()
		return sync.Start()
	}}
	s.random.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
	for i, step := range steps {
		if err := s.scan(n*(i+1)/len(steps)-n*i/len(steps), step); err != nil {
			return used, err
		}
	}
	if err := s.until(func() bool { return len(s.received) >= n && s.sideUp }); err != nil {
		return used, err
	}
	if err := sync.Wait(); err != nil {
		return used, fmt.Errorf("trust sync: %w\n%s", err, &output)
	}
	if err := s.awaitReload(); err != nil {
		return used, err
	}
	for _, want := range s.received {
		if got := witness.Verdict().Line; got != want {
			return used, fmt.Errorf("one client got %sand another %s", want, got)
		}
	}
	return s.measure(), s.await("the daemon's count of verdicts to equal that of scans", func() bool {
		return int(s.sum(s.metrics(), "sealgate_verdicts_total{")) == s.judged
	})
}

// scan makes n scans, and calls disturb before one of the first half.
func (s *soak) scan(n int, disturb func() error) error {
	at := s.random.IntN(n / 2)
	for i := range n {
		if i == at {
			if err := disturb(); err != nil {
				return err
			}
		}
		l := &s.lane
		if s.random.IntN(2) == 0 && s.sideUp {
			l = &s.side
		}
		if err := s.until(func() bool { return len(l.owed) < inFlight }); err != nil {
			return err
		}
		l.scan(s.pickCode(l))
	}
	return nil
}

// until takes events, and checks each verdict, until a condition holds.
func (s *soak) until(done func() bool) error {
	for !done() {
		event := s.next()
		if event.Event == "status" {
			s.sideUp = connected(event, "side")
			continue
		}
		if err := map[string]*line{"lane": &s.lane, "side": &s.side}[event.Scanner].matchVerdict(event); err != nil {
			return err
		}
		s.judged++
		s.results[event.Result]++
		s.received = append(s.received, event.Line)
	}
	return nil
}

// replug does not wait for the scanner to be found again: the other goes on.
func (s *soak) replug() error {
	if err := s.until(func() bool { return len(s.side.owed) == 0 }); err != nil {
		return err
	}
	if err := s.side.unplug(s.gate.Path("side"), s.side.codes[0].Text[:100]); err != nil {
		return err
	}
	if err := s.until(func() bool { return !s.sideUp }); err != nil {
		return err
	}
	return s.side.plug(s.gate.Path("side"))
}

// reload replaces the file whole, since "trust sync" may be reading it.
func (s *soak) reload() error {
	path, old := s.gate.Path("sealgate.yaml"), strings.Join(s.gate.Sources, ", ")
	s.rotateSources()
	text := strings.Replace(string(must(os.ReadFile(path))), old, strings.Join(s.gate.Sources, ", "), 1)
	must(0, os.WriteFile(path+".new", []byte(text), 0o644))
	must(0, os.Rename(path+".new", path))
	s.gate.Signal(syscall.SIGHUP)
	return nil
}

func (s *soak) awaitReload() error {
	return s.await("the reload", func() bool { return strings.Count(s.gate.Output(), "configuration reloaded") == s.rounds })
}

func (s *soak) await(what string, done func() bool) error {
	for retry, deadline := time.Tick(5*time.Millisecond), time.Now().Add(gatetest.Timeout); !done(); <-retry {
		if time.Now().After(deadline) {
			return fmt.Errorf("gave up waiting for %s", what)
		}
	}
	return nil
}
