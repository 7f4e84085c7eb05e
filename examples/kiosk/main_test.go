package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestKioskFollowsARealGate(t *testing.T) {
	g, program := gatetest.New(t), filepath.Join(t.TempDir(), "kiosk")
	gatetest.TrackSources(t, "./examples/kiosk")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	g.Start()
	kiosk := gatetest.Follow(t, exec.CommandContext(t.Context(), program, g.Path("verdicts.sock")))
	kiosk.Await("ready")
	g.Scan(g.Genuine())
	kiosk.Await("print the boarding pass")
	g.Scan("4006381333931")
	kiosk.Await("call an agent: unsupported")
	g.Kill()
	kiosk.Await("out of service")
	g.Start()
	kiosk.Await("ready")
}

func TestTheManualShowsTheseFiles(t *testing.T) {
	manual, _ := os.ReadFile("../../docs/guides/kiosk.md")
	for name, start := range map[string]string{"main.go": "type event", "sealgate-kiosk.service": "[Unit]"} {
		source, _ := os.ReadFile(name)
		if _, body, found := strings.Cut(string(source), start); !found || !strings.Contains(string(manual), body) {
			t.Errorf("docs/guides/kiosk.md differs from %s", name)
		}
	}
}
