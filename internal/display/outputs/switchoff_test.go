package outputs

import (
	"os"
	"reflect"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestRecordKeepsWhatIsNeededToSwitchOff(t *testing.T) {
	t.Setenv("RUNTIME_DIRECTORY", t.TempDir())
	var entries []Entry
	for _, each := range [][2]string{
		{"modbus", `{address: "rtu:///dev/ttyS1", unit: 7, baud: 19200, relay: {line: 0, active: low}, watchdog: {after: 2s, register: 0}}`},
		{"usb-relay", "{port: 1-2, relay: {line: 1, hold: 2s}}"},
		{"gpio", "{relay: GPIO4}"},
		{"terminal", "{}"},
	} {
		entry := Entry{each[0], Configs()[each[0]]}
		if err := yamlconf.Decode("gate.yaml", []byte(each[1]), entry.Options); err != nil {
			t.Fatal(err)
		}
		entries = append(entries, entry)
	}
	for _, c := range []struct{ inUse, want []Entry }{{entries, entries[:2]}, {entries[2:], nil}} {
		if err := Record(c.inUse); err != nil {
			t.Fatal(err)
		}
		if got, err := Recorded(); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %v, %v; want %v", got, err, c.want)
		}
	}
	if err := os.WriteFile(recordPath(), []byte(`[{"type": "later"}]`), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Recorded(); err == nil {
		t.Error("an unknown type was read")
	}
}
