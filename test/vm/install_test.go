//go:build lab

package vm

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

// install starts from a machine that has never had sealgate, and leaves today's package to the next scenario.
func install(t *testing.T, deb string) {
	const purge = "dpkg -P sealgate && rm -rf /etc/sealgate && "
	sh(t, purge+"dpkg -i "+deb)
	t.Cleanup(func() { sh(t, purge+"dpkg -i sealgate.deb && systemctl stop sealgate") })
}

func TestInit(t *testing.T) {
	install(t, "sealgate.deb")
	lines, scanner, g := newChip(t), newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "")
	sh(t, "udevadm settle")
	lines.history()

	t.Log("the dialogue, while the service holds the scanner, and with a strict umask")
	command := exec.CommandContext(t.Context(), "/bin/sh", "-c", "umask 077; exec sealgate init")
	keys, err := command.StdinPipe()
	must(t, err)
	dialogue := gatetest.Follow(t, command)
	dialogue.Await("listening to")
	scanner.scan(serialPort, "4006381333931")
	dialogue.Await("Read 13 bytes")
	// The chip, its three lines and level; the lamps blinked; no pulse; no module; purpose, name and zone; start; no sheet.
	fmt.Fprint(keys, "y\n0\n1\n2\nlow\ny\n\n\ntrial\nA12\n\n\nn\n")
	dialogue.Await("TRIAL GATE")
	must(t, command.Wait())
	t.Log(dialogue.Seen)
	contains(t, dialogue.Seen, "0 faults", "checked as the user sealgate", "the daemon is running")
	contains(t, sh(t, "cat "+g.config), `usb: "`+serialID+`"`)
	if edges, _, _ := lines.history(); strings.Contains(edges, "relay") || strings.Count(edges, "+green") != 3 || strings.Count(edges, "+red") != 3 {
		t.Errorf("the lines went %s", edges)
	}
	g.reconnect()
	green := sh(t, "cat /etc/sealgate/specimens/green.txt")
	scanner.scan(serialPort, green)
	g.Expect("ok")
	lines.await("green relay")

	t.Log("--yes leaves a configured gate alone, and an aborted dialogue starts it again")
	pid := g.pid()
	exits(t, 2, "sealgate init --for visa --yes", "--overwrite")
	if g.pid() != pid {
		t.Error("the daemon was restarted")
	}
	exits(t, 2, "sealgate init --overwrite </dev/null", "was not written")
	g.reconnect()
	exits(t, 2, "setpriv --reuid 65534 sealgate init --config "+g.config, "sudo")

	t.Log("after the trial, the service waits to be started, and no longer trusts specimens")
	exits(t, 0, "sealgate init --for yellow-fever --yes --overwrite", "systemctl enable --now sealgate")
	exits(t, 3, "systemctl is-active sealgate")
	exits(t, 1, "sealgate verify --config "+g.config+" /etc/sealgate/specimens/green.txt")

	t.Log("a second gate gets its own unit and folders")
	second := newGate(t, "b")
	defer try("systemctl disable --now sealgate@b; rm -rf /var/lib/sealgate-b")
	exits(t, 0, "sealgate init --for trial --yes --no-sheet --config "+second.config, "0 faults")
	second.reconnect()
	scanner.scan(serialPort, sh(t, "cat /etc/sealgate/specimens-2/green.txt"))
	second.Expect("ok")
	if roots := sh(t, "systemctl is-enabled -q sealgate@b && find /var/lib/sealgate /var/lib/sealgate-b ! -user sealgate"); roots != "" {
		t.Errorf("it left %s to root", roots)
	}
}

func TestUpgradeFromTheRelease(t *testing.T) {
	install(t, "released.deb")
	exits(t, 0, "sealgate --version", "0.1.0")
	g, pass := serialGate(t)
	pass()
	pass()
	recorded := func(n int) (records string) {
		eventually(t, fmt.Sprint(n, " verdicts are recorded"), func() bool {
			records = sh(t, "sealgate audit list --json")
			return strings.Count(records, `"green"`) == n
		})
		return records
	}
	recorded(2)
	sh(t, "sealgate audit receipt >/tmp/receipt")
	// From here on only the store knows the keys.
	must(t, os.RemoveAll(g.trust()))
	kept := func() string {
		return sh(t, "sha256sum "+g.config+" && stat -c '%n %i %U' /var/lib/sealgate/trust.db /var/lib/sealgate/records.db && sealgate audit key")
	}
	before, pid := kept(), g.pid()

	sh(t, "dpkg -i sealgate.deb </dev/null")
	exits(t, 0, "sealgate --version && systemctl is-enabled sealgate", "1.0.0")
	if after := kept(); after != before || g.pid() == pid {
		t.Errorf("an upgrade must restart the daemon and keep\n%s\ngot\n%s", before, after)
	}
	g.reconnect()
	pass()
	t.Log(recorded(3))
	sh(t, "sealgate audit verify && sealgate audit check-receipt /tmp/receipt")
}
