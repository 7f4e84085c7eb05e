package pipeline_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/scanner"
)

func lines(parts ...string) string { return strings.Join(parts, "\r\n") }

func folded(part string) string { return lines(part[:30], part[30:60], part[60:]) }

func TestPartsInOneText(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	a, b, longer := specimen.Frames(w.JWT(), 3), specimen.Frames(w.JWT(), 3), specimen.Frames(w.JWT(), 4)
	chunks, others := specimen.Chunks(must(w.CardKey.SHC(w.Card("a"))), 2), specimen.Chunks(must(w.CardKey.SHC(w.Card("b"))), 2)
	w.Run(t, []pipelinetest.Case{
		{"frames", lines(a[2], "", a[0], a[2]+" ", a[1]), "ok", ""},
		{"one of one", specimen.Frames(w.JWT(), 1)[0], "ok", ""},
		{"chunks", lines(chunks[1], chunks[0]), "ok", ""},
		{"wrapped frames", lines(folded(a[0]), a[1], folded(a[2])), "ok", ""},
		{"wrapped chunks", lines(folded(chunks[1]), folded(chunks[0])), "ok", ""},
		{"one frame", a[1], "more_needed", "1 of the code's 3"},
		{"one chunk", chunks[0], "more_needed", "show part 2"},
		{"two for one place", lines(a[2], b[2]), "malformed", "two different series"},
		{"two counts", lines(a[0], longer[1]), "malformed", "two different series"},
		{"two formats", lines(specimen.Frames(w.JWT(), 2)[0], chunks[1]), "malformed", "two different series"},
		{"mixed to the end", lines(a[0], a[1], b[2]), "bad_signature", "two different series"},
		{"past the total", "multi|w3cvc|03|03|x", "malformed", "part 4 of 3"},
		{"chunk 0", "shc:/0/2/56", "malformed", "part 0 of 2"},
		{"no parts", "multi|w3cvc|00|00|x", "malformed", "of 0"},
		{"too many", "shc:/1/999999999/56", "malformed", "limit of 99"},
		{"no numbers", "multi|w3cvc|x", "malformed", "which part"},
	})
	if v := w.Verify(lines(chunks[0], others[1])); v.Valid || !strings.Contains(v.Message, "two different series") {
		t.Errorf("mixed chunks gave %+v", v)
	}
	if v := pipeline.VerifyAll(t.Context(), [][]byte{[]byte(chunks[1]), []byte("https://example.org"), []byte(chunks[0])}, w.Basis, now); v.Reason != "ok" {
		t.Errorf("chunks on one page gave %+v", v)
	}
}

func TestEveryFormOfOneCredentialHasOneDigest(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	jwt, claims := w.JWT(), w.Card("a")
	card := must(w.CardKey.SHC(claims))
	for whole, forms := range map[string][]string{
		jwt:  {pipelinetest.WithHighS(jwt), jwt + "==", lines(specimen.Frames(jwt, 2)...), lines(specimen.Frames(jwt, 7)...)},
		card: {must(w.CardKey.SHC(claims)), lines(specimen.Chunks(card, 3)...)},
	} {
		for i, form := range forms {
			if greenContent(w, form).Digest != greenContent(w, whole).Digest {
				t.Errorf("form %d of %.5s has another digest", i, whole)
			}
		}
	}
}

// running is a lane that is fed one scan at a time.
type running struct {
	scans    chan scanner.Scan
	outcomes chan *pipeline.Outcome
	answers  chan scanner.Answer
}

func run(t *testing.T, lane *pipeline.Lane) *running {
	r := &running{make(chan scanner.Scan), make(chan *pipeline.Outcome, 1000), make(chan scanner.Answer, 1000)}
	lane.Publish = func(o *pipeline.Outcome) { r.outcomes <- o }
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		lane.Run(ctx, r.scans)
	}()
	t.Cleanup(func() {
		stop()
		<-done
	})
	return r
}

func (r *running) send(name, text string) {
	r.scans <- scanner.Scan{Scanner: name, Data: []byte(text), Answer: func(a scanner.Answer) { r.answers <- a }}
}

// show scans a text, a pause or "scanner>text" in turn, ten a second, and
// returns what the displays were sent.
func show(t *testing.T, w *pipelinetest.World, steps ...any) (published string) {
	synctest.Test(t, func(t *testing.T) {
		lane, start := newLane(w), time.Now()
		lane.Now = func() time.Time { return now.Add(time.Since(start)) }
		r := run(t, lane)
		for _, step := range steps {
			text, isScan := step.(string)
			if !isScan {
				time.Sleep(step.(time.Duration))
				continue
			}
			if name, rest, named := strings.Cut(text, ">"); named {
				r.send(name, rest)
			} else {
				r.send("lane", text)
			}
			<-r.answers
			time.Sleep(100 * time.Millisecond)
		}
		for range len(r.outcomes) {
			if o := <-r.outcomes; o.Progress != nil {
				published += fmt.Sprintf("%d/%d ", o.Progress.Have, o.Progress.Total)
			} else {
				published += string(o.Reason) + " "
			}
		}
	})
	return strings.TrimSpace(published)
}

func TestSeriesAtALane(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	a, b := specimen.Frames(w.JWT(), 3), specimen.Frames(w.JWT(), 3)
	big := func(i int) string { return fmt.Sprintf("multi|w3cvc|09|%02d|", i) + strings.Repeat("A", 30<<10) }
	loop := []any{a[0], a[1], a[2]}
	for name, c := range map[string]struct {
		steps []any
		want  string
	}{
		"left in view":              {slices.Repeat(loop, 50), "1/3 2/3 ok"},
		"wrapped":                   {[]any{folded(a[0]), folded(a[1]), a[1], folded(a[2])}, "1/3 2/3 ok"},
		"shown again":               {slices.Concat(loop, []any{3 * time.Second}, loop), "1/3 2/3 ok 1/3 2/3 ok"},
		"the next traveller":        {slices.Concat(loop, []any{b[2], b[1], b[0]}), "1/3 2/3 ok 1/3 2/3 ok"},
		"one frame missed":          {slices.Repeat([]any{a[0], a[2]}, 11), "1/3 2/3 2/3 2/3"},
		"a code between":            {[]any{a[0], a[1], w.JWT(), a[2]}, "1/3 2/3 ok ok"},
		"mixed":                     {[]any{a[2], b[2], b[0], b[1]}, "1/3 malformed 2/3 ok"},
		"given up":                  {[]any{a[2], 6 * time.Second, b[2], b[0], b[1]}, "1/3 1/3 2/3 ok"},
		"given up elsewhere":        {[]any{a[1], 6 * time.Second, b[0], b[1], b[2]}, "1/3 2/3 1/3 ok"},
		"a pass after a mixture":    {[]any{a[1], b[0], b[1], b[2]}, "1/3 2/3 malformed ok"},
		"a pass that fills the gap": {[]any{a[0], a[1], b[2], b[0], b[1]}, "1/3 2/3 bad_signature 1/3 ok"},
		"two in turn":               {[]any{a[0], b[0], a[1], b[1], a[2], b[2]}, "1/3 malformed 2/3 malformed 2/3 malformed"},
		"slow":                      {[]any{a[0], 29 * time.Second, a[1], 29 * time.Second, a[2]}, "1/3 2/3 ok"},
		"expired":                   {[]any{a[0], a[1], 30 * time.Second, a[2]}, "1/3 2/3 1/3"},
		"two scanners":              {[]any{a[2], "b>" + b[2], a[1], "b>" + b[1], a[0], "b>" + b[0]}, "1/3 1/3 2/3 2/3 ok ok"},
		"too long":                  {[]any{big(0), big(1), big(2), big(3)}, "1/9 2/9 malformed 1/9"},
	} {
		if got := show(t, w, c.steps...); got != c.want {
			t.Errorf("%s: the displays got %q, want %q", name, got, c.want)
		}
	}
}

func TestNextTravellerDoesNotFinishAnAbandonedSeries(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	a, b := specimen.Frames(w.JWT(), 20), specimen.Frames(w.JWT(), 20)
	if a[0] != b[0] {
		t.Fatal("the first frames, which hold only the header, differ")
	}
	var abandoned []any
	for _, frame := range a[1:] {
		abandoned = append(abandoned, frame)
	}
	if got := show(t, w, slices.Concat(abandoned, []any{6 * time.Second, b[0]})...); !strings.HasSuffix(got, "19/20 19/20") {
		t.Errorf("with another's frame, the displays got %q", got)
	}
	if got := show(t, w, slices.Concat(abandoned, []any{6 * time.Second, a[0], a[19]})...); !strings.HasSuffix(got, "19/20 ok") {
		t.Errorf("when the holder came back, the displays got %q", got)
	}
}

func TestNextSeriesKeepsTheFramesItSharesWithTheLast(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	var steps []any
	positive := w.SafeIslandTest(func(_, r object) { pipelinetest.Dig(r, "analysis")["result"] = "POS." })
	for _, frame := range slices.Concat(specimen.Frames(w.JWT(), 20), specimen.Frames(positive, 20), specimen.Frames(w.JWT(), 20)) {
		steps = append(steps, frame)
	}
	verdicts := slices.DeleteFunc(strings.Fields(show(t, w, steps...)), func(published string) bool { return strings.Contains(published, "/") })
	if got := strings.Join(verdicts, " "); got != "ok policy ok" {
		t.Errorf("three travellers in a row got %q", got)
	}
}

func TestSeriesInAnyOrder(t *testing.T) {
	w, random := pipelinetest.NewWorld(t), rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{2, 5, 12, 99} {
		for _, parts := range [][]string{specimen.Frames(w.JWT(), n), specimen.Chunks(must(w.CardKey.SHC(w.Card("a"))), n)} {
			var steps []any
			for _, i := range random.Perm(n) {
				steps = append(steps, parts[i])
			}
			if got := show(t, w, steps...); !strings.HasSuffix(got, fmt.Sprintf("%d/%d ok", n-1, n)) {
				t.Errorf("%d parts of %.5s: %s", n, parts[0], got)
			}
		}
	}
}

func FuzzParts(f *testing.F) {
	w := pipelinetest.NewWorld(f)
	f.Add(lines(specimen.Frames(w.JWT(), 2)...))
	f.Add(lines(specimen.Chunks(must(w.CardKey.SHC(w.Card("a"))), 2)...))
	f.Add(must(specimen.Split(w.JWT())).Code("https://relay.example/api/read/1"))
	dcc := w.DCC(vaccinated())
	f.Add("Hello,\r\n> \"" + dcc[:70] + "\u200b\r\n> " + dcc[70:] + "\";\r\n\r\nBye")
	f.Fuzz(func(t *testing.T, text string) {
		w.Check(t, text)
		codes := textinput.Codes([]byte(text), w.Basis.Trust)
		if len(codes) == 0 {
			t.Fatal("a file gave nothing to judge")
		}
		for _, code := range pipeline.Gather(codes) {
			w.Check(t, string(code))
		}
	})
}
