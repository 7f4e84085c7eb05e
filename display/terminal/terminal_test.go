package terminal_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/terminal"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func run(t *testing.T, color string, verdict pipeline.Verdict, out io.Writer) {
	ctx, stop := context.WithCancel(t.Context())
	events := make(chan display.Event)
	go func() {
		events <- display.Event{Outcome: &pipeline.Outcome{Scanner: "lane", Verdict: verdict}}
		stop()
	}()
	if err := terminal.New(terminal.Config{Color: color}, out).Run(ctx, events, func() {}); err != nil {
		t.Fatal(err)
	}
}

func show(t *testing.T, color string, verdict pipeline.Verdict) string {
	var out strings.Builder
	synctest.Test(t, func(t *testing.T) { run(t, color, verdict, &out) })
	return out.String()
}

func TestAPausedTerminalHoldsUpNoStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, out := io.Pipe()
		defer unread.Close()
		began := time.Now()
		if run(t, "auto", pipeline.Verdict{}, out); time.Since(began) > time.Second/4 {
			t.Errorf("it stopped after %v", time.Since(began))
		}
	})
}

func TestOutputThatIsKeptHasNoHolderAndNoEscapes(t *testing.T) {
	got := show(t, "auto", pipeline.Verdict{Result: credential.Red, Reason: "policy", Message: "Unknown \x1b[2J", Holder: &credential.Holder{Name: "SPECIMEN"}})
	if !strings.Contains(got, `RED    Unknown \x1b[2J`) || strings.Contains(got, "\x1b") || strings.Contains(got, "SPECIMEN") {
		t.Errorf("got %q", got)
	}
}

func TestColour(t *testing.T) {
	if got := show(t, "always", pipeline.Verdict{Result: credential.Green}); !strings.Contains(got, "42m  GREEN") {
		t.Errorf("got %q", got)
	}
}
