package gpioline

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestFind(t *testing.T) {
	board := []Chip{
		{Path: "/dev/gpiochip0", Label: "pinctrl-bcm2711", Lines: []Line{{Offset: 0, Name: "GPIO17"}, {Offset: 1, Name: "NC"}}},
		{Path: "/dev/gpiochip1", Label: "cp2112_gpio", Lines: []Line{{Offset: 0}, {Offset: 1, Name: "NC"}}},
	}
	twins := append(slices.Clone(board), Chip{Path: "/dev/gpiochip2", Label: "cp2112_gpio"})
	locked := []Chip{{Path: "/dev/gpiochip0", Problem: "permission denied"}, board[1]}
	for _, c := range []struct {
		chips            []Chip
		chip, line, want string
	}{
		{board, "", "gpio17", "[/dev/gpiochip0 line 0] <nil>"},
		{board, "1", "0", "[/dev/gpiochip1 line 0] <nil>"},
		{board, "/dev/gpiochip1", "NC", "[/dev/gpiochip1 line 1] <nil>"},
		{board, "CP2112_gpio", "1", "[/dev/gpiochip1 line 1] <nil>"},
		{locked, "cp2112_gpio", "1", "[/dev/gpiochip1 line 1] <nil>"},
		{board, "", "NC", `both /dev/gpiochip0 line 1 and /dev/gpiochip1 line 1 are "NC"`},
		{board, "", "GPI017", `did you mean "GPIO17"?`},
		{board, "0", "2", "has no line 2; its lines are 0 to 1"},
		{board, "7", "0", "choose from gpiochip0 (pinctrl-bcm2711), gpiochip1 (cp2112_gpio)"},
		{twins, "cp2112_gpio", "0", "name the chip by its path"},
		{locked, "", "GPIO17", "/dev/gpiochip0: permission denied"},
		{locked, "0", "0", "/dev/gpiochip0: permission denied"},
		{nil, "0", "0", "this machine has no GPIO chip"},
	} {
		locations, err := Find(c.chips, []Spec{{Role: "relay", Chip: c.chip, Line: c.line}})
		if got := fmt.Sprint(locations, err); !strings.Contains(got, c.want) {
			t.Errorf("chip %q, line %q: got %s, want %s", c.chip, c.line, got, c.want)
		}
	}

	locations, err := Find(board, []Spec{{Role: "relay", Line: "GPIO17"}, {Role: "red", Chip: "0", Line: "0"}, {Role: "green", Chip: "1", Line: "0"}})
	if len(locations) != 2 || err == nil || !strings.Contains(err.Error(), `red: /dev/gpiochip0 line 0 is also that of "relay"`) {
		t.Errorf("one line by its name and its number: got %v, %v", locations, err)
	}
}

func TestStateFileSurvivesAFailedSwitchOff(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("RUNTIME_DIRECTORY", dir+":/second")
	spec := Spec{Role: "relay", Chip: "no-such-chip", Line: "3", ActiveLow: true}
	path, err := saveState([]Location{{Spec: spec, Path: "/dev/gpiochip9", Offset: 3}})
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, ".held-a.json"), []byte(`{"format":2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	lines, recorded, err := SwitchOffRecorded()
	if !recorded || !slices.Equal(lines, []Spec{spec}) || err == nil || !strings.Contains(err.Error(), ".held-a.json is not a note") {
		t.Errorf("got %v, %v", lines, err)
	}
	if again, _, _ := SwitchOffRecorded(); !slices.Equal(again, lines) {
		t.Errorf("a line that was not reached is no longer recorded: %v", again)
	}
	clearState(path)
	if lines, recorded, _ := SwitchOffRecorded(); lines != nil || !recorded {
		t.Errorf("after a clean stop: got %v, %v; want an empty state file", lines, recorded)
	}
}
