//go:build lab

package vm

import (
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// kill signals the daemon, and waits until systemd has brought a new one up.
func (g *gate) kill(signal syscall.Signal) {
	g.t.Helper()
	pid := g.pid()
	must(g.t, syscall.Kill(pid, signal))
	eventually(g.t, "the daemon is gone", func() bool { return syscall.Kill(pid, 0) != nil })
	g.reconnect()
}

func serialGate(t *testing.T) (*gate, func()) {
	scanner, g := newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "")
	g.start(serialScanner, "")
	return g, func() {
		t.Helper()
		scanner.scan(serialPort, g.dcc())
		g.Expect("ok")
	}
}

// dialAs connects to a socket with the file access of nobody, in a group.
func dialAs(group int, path string) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread ends with its ids
		_, _ = unix.Setfsgid(group), unix.Setfsuid(65534)
		conn, err := net.Dial("unix", path)
		if err == nil {
			_ = conn.Close()
		}
		result <- err
	}()
	return <-result
}

func TestService(t *testing.T) {
	g, pass := serialGate(t)
	pass()
	exits(t, 0, "systemctl status sealgate", `Status: "Ready`)
	rating := exits(t, 0, "systemd-analyze security --no-pager --threshold=20 sealgate", "Overall exposure level")
	t.Log(rating[strings.Index(rating, "Overall"):])
	if user := sh(t, fmt.Sprintf("stat -c %%U /proc/%d", g.pid())); user != "sealgate" {
		t.Errorf("the daemon runs as %s", user)
	}
	sh(t, "systemd-analyze verify --man=no sealgate.service sealgate@b.service sealgate-hub.service")

	t.Log("the group reads verdicts and no more")
	group, err := strconv.Atoi(sh(t, "id -g sealgate"))
	must(t, err)
	must(t, dialAs(group, g.socket()))
	for _, err := range []error{dialAs(65534, g.socket()), dialAs(group, "/var/lib/sealgate/control.sock")} {
		if !errors.Is(err, os.ErrPermission) {
			t.Errorf("got %v, want permission denied", err)
		}
	}

	t.Log("a bad configuration is refused, and an idle daemon feeds the watchdog")
	pid := g.pid()
	write(t, g.config, "scanners:\n  - {type: serial, device: /dev/ttyACM0, baudrate: 9600}\n")
	exits(t, 1, "systemctl reload sealgate")
	g.awaitProblem("the old configuration stays in force")
	time.Sleep(25 * time.Second)
	contains(t, g.property("StatusText"), "sealgate.yaml:2", "baudrate")
	pass()
	g.configure(serialScanner, "")
	sh(t, "systemctl reload sealgate")
	eventually(t, "the status is clear", func() bool { return !strings.Contains(g.property("StatusText"), "reload") })
	if g.pid() != pid {
		t.Error("the daemon was restarted")
	}
	if strings.Contains(g.journal(), "SPECIMEN") {
		t.Error("the journal names a traveller")
	}
}

func TestSudoLeavesNothingToRoot(t *testing.T) {
	g, pass := serialGate(t)
	sh(t, "systemctl stop sealgate && find /var/lib/sealgate -mindepth 1 -delete")
	for _, command := range []string{"trust status", "trust sync", "trust list", "trust export /tmp/bundle", "audit", "check-config", "doctor --user root"} {
		output, _ := try("sealgate " + command)
		if roots := sh(t, "find /var/lib/sealgate ! -user sealgate"); roots != "" {
			t.Fatalf("sealgate %s left %s to root:\n%s", command, roots, output)
		}
	}
	sh(t, "test -s /var/lib/sealgate/trust.db && systemctl start sealgate")
	g.reconnect()
	pass()
}

func TestSecondGate(t *testing.T) {
	first, pass := serialGate(t)
	scanner, second := newGadget(t, 1, posID, pointOfSale).plug(), newGate(t, "b")
	defer os.Remove(second.config)
	write(t, second.config, "scanners: [{type: hid}]\n")
	exits(t, 1, "sealgate doctor --config "+second.config, "write only to /var/lib/sealgate-b and /run/sealgate-b")

	second.start("{type: hid}", "")
	pass()
	scanner.scan(pointOfSale, first.dcc())
	second.Expect("unknown_signer")
	sh(t, "systemctl stop sealgate")
	second.reconnect()
	scanner.scan(pointOfSale, second.dcc())
	second.Expect("ok")
}

// A gate with no trust of its own gets it from the hub, each in its unit's sandbox.
func TestHub(t *testing.T) {
	scanner, g := newGadget(t, 0, serialID, serialPort).plug(), newGate(t, "member")
	defer try("systemctl stop sealgate-hub; cd /etc/sealgate && rm hub.yaml member.*")
	write(t, "/etc/sealgate/hub.yaml", "hub: lab\nnats: {listen: \"127.0.0.1:4222\"}\ntrust: {sources: [{name: local, type: files, path: "+g.trust()+"}]}\n")
	sh(t, "systemctl start sealgate-hub && systemctl reload sealgate-hub")
	sh(t, "sealgate hub enroll member --out /etc/sealgate/member.credential && chown sealgate /etc/sealgate/member.credential")
	if roots := sh(t, "find /var/lib/sealgate-hub ! -user sealgate"); roots != "" {
		t.Errorf("enrolling left %s to root", roots)
	}
	exits(t, 0, "sealgate doctor --config /etc/sealgate/hub.yaml", "describes hub lab", "systemctl enable sealgate-hub")

	write(t, g.config, fmt.Sprintf("state_dir: /var/lib/%s\nscanners: [%s]\ndisplays: [{type: socket, path: %s}]\nfleet: {credential: member.credential}\n",
		g.name, serialScanner, g.socket()))
	sh(t, "systemctl start "+g.unit)
	g.reconnect()
	scanner.scan(serialPort, g.dcc())
	g.Expect("ok")
	exits(t, 0, "sealgate doctor --config "+g.config, `trust source "fleet": signers`)
}

func TestPackageLife(t *testing.T) {
	g, pass := serialGate(t)
	kept := func() string { return sh(t, "sha256sum "+g.config+" && stat -c '%i %U' /var/lib/sealgate/trust.db") }
	sh(t, "test -s /usr/share/man/man1/sealgate.1.gz -a -s /usr/share/bash-completion/completions/sealgate")
	// From here on only the store knows the keys.
	must(t, os.RemoveAll(g.trust()))
	before, pid := kept(), g.pid()

	sh(t, "dpkg -i upgrade.deb </dev/null")
	if after := kept(); after != before || g.pid() == pid {
		t.Errorf("an upgrade must restart the daemon and keep\n%s\ngot\n%s", before, after)
	}
	g.reconnect()
	pass()

	sh(t, "dpkg -r sealgate")
	exits(t, 3, "systemctl is-active sealgate")
	sh(t, "tar -C /tmp -xf sealgate.tar.gz && /tmp/sealgate_*/install")
	contains(t, sh(t, fmt.Sprintf("readlink /proc/%d/exe", g.pid())), "/usr/local/bin/sealgate")
	g.reconnect()
	pass()
	if after := kept(); after != before {
		t.Errorf("a removal and the tarball must keep\n%s\ngot\n%s", before, after)
	}

	sh(t, "systemctl disable --now sealgate && rm -r /usr/local/* && dpkg -P sealgate")
	sh(t, "test ! -e /var/lib/sealgate -a ! -e "+g.config)
	sh(t, "dpkg -i sealgate.deb && systemctl is-active sealgate")
}
