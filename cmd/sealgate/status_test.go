package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestStatusNeedsNoWebDisplay(t *testing.T) {
	g := gatetest.New(t)
	expect := func(wantStatus int, args string, wants ...string) {
		t.Helper()
		output, status := g.Run(strings.Fields(args)...)
		for _, want := range wants {
			if status != wantStatus || !strings.Contains(output, want) || strings.Contains(output, specimen.FamilyName) {
				t.Fatalf("%s: want status %d, %q and no name; got %d:\n%s", args, wantStatus, want, status, output)
			}
		}
	}
	g.WriteConfig()
	expect(2, "status", "the daemon is not running")
	expect(2, "watch", "the daemon is not running")

	client := g.Start()
	g.Scan(g.Genuine())
	g.Scan("4006381333931")
	client.Expect("ok")
	client.Expect("unsupported")
	expect(0, "status", "Gate test: Ready", "lane", "connected", "socket", "local", "72 hours", "Verdicts by reason", "signature ok")
	expect(0, "status --json", `"ready":true`, `"displays":[{"name":"socket","type":"socket","working":true}]`, `"reason":"ok","result":"green","last_hour":1`)
	g.Unplug()
	client.Status(func(status gatetest.Event) bool { return !status.Ready })
	expect(1, "status", "Out of service", "not connected")
}

func TestWatchFollowsVerdictsSyncsAndRestarts(t *testing.T) {
	release := make(chan struct{})
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-release:
			http.NotFound(w, r)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(slow.Close)
	g := gatetest.New(t)
	g.Sources = []string{fmt.Sprintf("{name: slow, type: crl, url: %q}", slow.URL)}
	g.Start()
	command := gatetest.Command(t, "watch", "--config", g.Path("sealgate.yaml"))
	text := gatetest.Follow(t, command)
	lines := gatetest.Follow(t, gatetest.Command(t, "watch", "--json", "--config", g.Path("sealgate.yaml")))
	both := func(inText, inJSON string) {
		t.Helper()
		text.Await(inText)
		lines.Await(inJSON)
	}
	both("Watching", `{"event":"status"`)
	g.Scan(g.Genuine())
	both("GREEN", `{"event":"verdict"`)
	close(release)
	both(`trust source "slow": failed`, `{"event":"sync","name":"slow"`)
	g.Kill()
	both("Lost the daemon", `{"event":"lost"}`)
	g.Start()
	both("Ready", `"ready":true`)
	if strings.Contains(text.Seen+lines.Seen, specimen.FamilyName) {
		t.Errorf("watch names the holder:\n%s%s", text.Seen, lines.Seen)
	}
	if err := command.Process.Signal(os.Interrupt); err != nil || command.Wait() != nil {
		t.Errorf("Ctrl-C: %v, %v", err, command.ProcessState)
	}
}
