package pipeline_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

func TestOneCodeAtTwoScannersIsOneScan(t *testing.T) {
	w := pipelinetest.NewWorld(t)
	card, err := w.CardKey.SHC(w.Card("1"))
	if err != nil {
		t.Fatal(err)
	}
	digits := strings.TrimPrefix(card, "shc:/")
	codes := map[byte]string{'x': w.DCC(vaccinated()), 'y': "no code", 'z': "a tag", '1': "shc:/1/2/" + digits[:200], '2': "shc:/2/2/" + digits[200:]}
	// A step is a scanner and a code. With "+" it began a second later, and with "!" the lane is busy.
	for _, c := range []struct{ script, published string }{
		{"Ax Bx Cx", "ok"},
		{"Ax Ay Bx By", "ok unsupported"},
		{"Az Bz Cz Ax", "ok"},
		{"Ax Ax Bx", "ok ok"},
		{"Ax Bx Bx", "ok ok"},
		{"Ax Bx+", "ok ok"},
		{"Ax Bx! By!", "ok lane_busy"},
		{"Ax! Bx!", "lane_busy"},
		{"Ax! Bx", "lane_busy ok"},
		{"A1 B1 B2 A2", "more_needed ok"},
		{"A1 A2 B1! B2!", "more_needed ok"},
	} {
		steps := strings.Fields(c.script)
		queue, answers := make(chan scanner.Scan, len(steps)), 0
		for _, step := range steps {
			queue <- scanner.Scan{
				Scanner: step[:1], Data: []byte(codes[step[1]]), Began: now.Add(time.Duration(strings.Count(step, "+")) * time.Second),
				Answer: func(scanner.Answer) { answers++ },
			}
		}
		close(queue)
		var published []string
		lane := newLane(w)
		lane.SameScanWithin = time.Second
		lane.Publish = func(o *pipeline.Outcome) { published = append(published, string(o.Reason)) }
		lane.Divert = func(scan scanner.Scan) bool {
			taken := string(scan.Data) == codes['z']
			if taken {
				scan.Answer(scanner.Answer{})
			}
			return taken
		}
		lane.Admit = func() error {
			if strings.HasSuffix(steps[answers], "!") {
				return credential.Faultf(credential.ReasonLaneBusy, "busy")
			}
			return nil
		}
		lane.Run(t.Context(), queue)
		if got := strings.Join(published, " "); got != c.published || answers != len(steps) {
			t.Errorf("%s: published %q, want %q; %d answers", c.script, got, c.published, answers)
		}
	}
}
