// Package systemd_test checks the units without booting them; test/vm boots them.
package systemd_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
)

func TestTemplateMatchesTheUnit(t *testing.T) {
	settings := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		_, rest, _ := strings.Cut(string(text), "[Unit]")
		return rest
	}
	template := settings("sealgate@.service")
	if strings.Contains(template, "sealgate.yaml") || strings.Contains(template, "Directory=sealgate\n") {
		t.Error("the template shares a file or a folder with the unit")
	}
	if strings.NewReplacer("-%i", "", " %i", "", "%i", "sealgate").Replace(template) != settings("sealgate.service") {
		t.Error("the two units differ in more than the gate's name")
	}
}

func TestExposureIsAtMostTwo(t *testing.T) {
	analyze := testkit.Tool(t, "systemd-analyze")
	for _, unit := range []string{"./sealgate.service", "./sealgate@.service", "./sealgate-hub.service", "./safeisland/safeisland.service"} {
		output, err := exec.Command(analyze, "security", "--offline=true", "--threshold=20", unit).CombinedOutput()
		if err != nil || !strings.Contains(string(output), "Overall exposure level") {
			t.Errorf("%s: %v\n%s", unit, err, output)
		}
	}
}
