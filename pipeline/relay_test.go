package pipeline_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/pipeline/safeisland"
)

// slowRelay answers each read once the test lets it.
type slowRelay struct {
	*httptest.Server
	halves         sync.Map
	asked, release chan struct{}
	reads          atomic.Int32
}

func newSlowRelay(t *testing.T, w *pipelinetest.World) *slowRelay {
	s := &slowRelay{asked: make(chan struct{}, 100), release: make(chan struct{})}
	s.Server = httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		s.reads.Add(1)
		s.asked <- struct{}{}
		select {
		case <-s.release:
			half, _ := s.halves.Load(path.Base(r.URL.Path))
			fmt.Fprintf(out, `{"payload":%s}`, half)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(s.Close)
	w.Basis.Relays = must(safeisland.NewRelays([]string{s.URL}, time.Minute, nil))
	return s
}

func (s *slowRelay) code(id, jwt string) string {
	halves := must(specimen.Split(jwt))
	s.halves.Store(id, halves.Object)
	return halves.Code(s.URL + "/api/read/" + id)
}

func (r *running) expect(t *testing.T, format credential.Format, reason credential.Reason, late bool) {
	t.Helper()
	if o := <-r.outcomes; o.Format != format || o.Reason != reason || o.Late != late || late && (o.Holder != nil || o.Valid) {
		t.Fatalf("got %+v, want %s %s, late %v", o, format, reason, late)
	}
}

func TestLateAnswerIsNotTheNextTravellersGreen(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	relay, lane, jwt := newSlowRelay(t, w), newLane(w), w.JWT()
	var claimed [][32]byte
	lane.Claim = func(_ context.Context, digests [][32]byte, _ time.Time) ([]string, error) {
		claimed = append(claimed, digests...)
		return nil, nil
	}
	var waits int
	lane.Asking = func(time.Time) { waits++ }
	r, code := run(t, lane), relay.code("1", jwt)
	r.send("lane", code)
	<-relay.asked
	r.send("lane", w.DCC(specimen.DCCVaccination(1, 2, daysAgo(9))))
	r.expect(t, "dcc", "policy", false)
	close(relay.release)
	r.expect(t, "safeisland", "unreachable", true)

	r.send("lane", code)
	r.expect(t, "safeisland", "ok", false)
	if relay.reads.Load() != 1 || waits != 1 || len(claimed) != 1 || claimed[0] != greenContent(w, jwt).Digest {
		t.Errorf("%d reads, %d waits, and claims of %x", relay.reads.Load(), waits, claimed)
	}
}

func TestBoardingPassDuringTheFetchIsMatched(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	var config policy.Config
	if err := yamlconf.Decode("policy.yaml", []byte("match_holder: {with: [boarding-pass]}"), &config); err != nil {
		t.Fatal(err)
	}
	w.Basis.Policy = must(policy.New(config))
	for name, own := range map[string]bool{"SPECIMEN/ANNA MS": true, "OTHER/BERT MR": false} {
		relay := newSlowRelay(t, w)
		r := run(t, newLane(w))
		r.send("lane", relay.code("1", w.JWT()))
		r.send("lane", fmt.Sprintf("M1%-20sEABC123 FRAJFKLH 0400 074Y012A0025 100", name))
		r.expect(t, "", "more_needed", false)
		close(relay.release)
		if o := <-r.outcomes; (o.Result == credential.Green) != own || o.Late {
			t.Errorf("with the pass of %s: %+v", name, o)
		}
	}
}

func TestCodeReadTwiceIsFetchedOnce(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	relay := newSlowRelay(t, w)
	r, code := run(t, newLane(w)), relay.code("1", w.JWT())
	r.send("lane", code)
	r.send("camera", code)
	close(relay.release)
	r.expect(t, "safeisland", "ok", false)
	if a, b := <-r.answers, <-r.answers; a.Result != "green" || b.Result != "green" || relay.reads.Load() != 1 || len(r.outcomes) > 0 {
		t.Errorf("answers %s and %s after %d reads", a.Result, b.Result, relay.reads.Load())
	}
}

func TestFetchesAreBounded(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	relay := newSlowRelay(t, w)
	r := run(t, newLane(w))
	for i := range 10 {
		r.send("lane", relay.code(fmt.Sprint(i), w.JWT()))
		if <-relay.asked; i >= 4 {
			r.expect(t, "safeisland", "unreachable", true)
		}
	}
	close(relay.release)
	greens := 0
	for range 4 {
		if o := <-r.outcomes; o.Result == credential.Green {
			greens++
		}
	}
	if greens != 1 {
		t.Errorf("%d greens, want only the last traveller's", greens)
	}
}

func TestOnlyVerifyAllAsksTheRelay(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	relay := newSlowRelay(t, w)
	close(relay.release)
	code := relay.code("1", w.JWT())
	w.Run(t, []pipelinetest.Case{
		{"listed", code, "unreachable", "not asked"},
		{"unlisted", strings.Replace(code, relay.URL, "https://relay.example", 1), "unreachable", "https://relay.example, which is not listed"},
		{"first line alone", relay.URL + "/api/read/1", "malformed", "all lines"},
	})
	if _, layers, err := pipeline.Inspect([]byte(code)); err != nil || len(layers) != 3 || relay.reads.Load() != 0 {
		t.Errorf("%d layers, %v, after %d reads", len(layers), err, relay.reads.Load())
	}
	if v := pipeline.VerifyAll(t.Context(), [][]byte{[]byte(code)}, w.Basis, now); v.Reason != "ok" {
		t.Errorf("got %+v", v)
	}
}
