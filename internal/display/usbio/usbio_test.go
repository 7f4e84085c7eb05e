package usbio

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/panel"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// machine makes a sysfs tree with devices given as "vendor product name". Their nodes are plain files.
func machine(t *testing.T, devices ...string) string {
	root := t.TempDir()
	for i, device := range devices {
		ids, node, usb := strings.Fields(device), fmt.Sprint("hidraw", i), fmt.Sprint("sys/devices/1-", i+1)
		for name, text := range map[string]string{
			usb + "/idVendor": ids[0], usb + "/idProduct": ids[1], usb + "/product": ids[2],
			usb + "/" + node + "/device": "", "dev/" + node: "", "sys/class/hidraw/other": "",
		} {
			must(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
			must(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o644))
		}
		must(t, os.Symlink(filepath.Join(root, usb, node), filepath.Join(root, "sys/class/hidraw", node)))
	}
	return root
}

const board, signalTower = "16c0 05df USBRelay2", "191a 8003 LR6-USB"

func TestList(t *testing.T) {
	var got []string
	for _, entry := range List(machine(t, signalTower, board, "16c0 05df Thermometer", "16c0 05df USBRelay1")) {
		got = append(got, entry.YAML)
	}
	want := `{type: usb-relay, port: "1-2", green: 1, red: 2} {type: usb-relay, port: "1-4", green: 1} ` +
		"{type: patlite, green: green, red: red, pending: yellow, buzzer: buzzer}"
	if strings.Join(got, " ") != want {
		t.Errorf("got %s", got)
	}
}

// TestReports switches each wire on in turn, and looks at the last report.
func TestReports(t *testing.T) {
	for _, c := range []struct {
		model      model
		devices    []string
		keys, want string
	}{
		{relayBoard(), []string{board}, "green: 2", "00 ff 02 00 00 00 00 00 00"},
		{relayBoard(), []string{board, board}, "port: 1-1, green: {line: 1, active: low}", "00 fd 01 00 00 00 00 00 00"},
		{relayBoard(), []string{board, board}, "green: 1", `tell them apart with "port"`},
		{relayBoard(), []string{board}, "green: 3", "has no relay 3; use 1 to 2"},
		{relayBoard(), []string{board}, "serial_number: ABCDE, green: 1", "USB relay board ABCDE: not found"},
		{relayBoard(), []string{"16c0 05df Thermometer"}, "green: 1", "not found"},
		{tower(), []string{signalTower}, "red: RED, ready: blue", "00 00 00 00 00 10 01 00 00"},
		{tower(), []string{signalTower}, "green: green, pending: yellow, ready: white, buzzer: buzzer", "00 00 00 01 ef 01 10 10 00"},
	} {
		var config struct {
			Selector      `yaml:",inline"`
			panel.Outputs `yaml:",inline"`
		}
		must(t, yamlconf.Decode("gate.yaml", []byte("{"+c.keys+"}"), &config))
		root, wires := machine(t, c.devices...), config.Wires("", "")
		bank, err := c.model.panel(sysfs.Tree(root), config.Selector, wires).Open(t.Context())
		got := fmt.Sprint(err)
		if err == nil {
			for i := range wires {
				must(t, bank.Set(panel.Change{Wire: i, On: true}))
			}
			sent, err := os.ReadFile(filepath.Join(root, "dev/hidraw0"))
			must(t, err)
			got = fmt.Sprintf("% x", sent[len(sent)-9:])
			must(t, bank.Close())
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.keys, got, c.want)
		}
	}
}

func TestConfigFaults(t *testing.T) {
	for _, c := range []struct {
		into       any
		keys, want string
	}{
		{&RelayConfig{}, "green: 0", `"0" is no relay`},
		{&RelayConfig{}, "port: 1-1", "has no output"},
		{&TowerConfig{}, "green: purple", "no part of the tower"},
		{&TowerConfig{}, "green: green, ready: Green", "the line of both"},
	} {
		if err := yamlconf.Decode("gate.yaml", []byte("{"+c.keys+"}"), c.into); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.keys, err, c.want)
		}
	}
}
