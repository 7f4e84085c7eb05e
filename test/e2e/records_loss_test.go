package e2e

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAStopOnABadDiskLeavesAGap(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(stateDisk){"full": stateDisk.fill, "read-only": func(d stateDisk) { d.remount(unix.MS_RDONLY) }} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const verdicts = 150 // more than the file has room for
			g := gateWithRecords(t)
			disk := mountStateDisk(t, g.Path("state"))
			client := g.Start()
			fail(disk)
			for range verdicts {
				passOnce(g, client)
			}
			g.Stop()
			disk.repair()
			if output, _ := g.Run("audit", "verify"); !strings.Contains(output, "with 1 gap.") {
				t.Errorf("before the next start: %s", output)
			}
			g.Start()
			trail := intactTrail(t, g)
			if lost := verdicts - strings.Count(trail, `"verdict"`); !strings.Contains(trail, fmt.Sprintf(`"lost":%d,`, lost)) {
				t.Errorf("no gap stands for the %d lost records:\n%s", lost, trail)
			}
		})
	}
}
