//go:build lab

// Package vm holds the scenarios that run inside the QEMU guest which test/vm/run
// boots. There the packaged service meets the kernel's own drivers, and the
// tests play the devices at the other end.
package vm

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestMain(m *testing.M) {
	// The scenarios install packages and load drivers, so they run nowhere else.
	if name, _ := os.Hostname(); name != "lab" || os.Getenv("SEALGATE_LAB") != "guest" {
		fmt.Println("these scenarios run inside the lab's guest; use test/vm/run")
		os.Exit(1)
	}
	for _, line := range []string{
		"modprobe dummy_hcd num=2",
		"modprobe -a libcomposite uhid",
		"mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config",
		"dpkg -i sealgate.deb",
		// After installation, the service is up, starts at boot, and has loaded the driver of a scanner
		// that is yet to be plugged in.
		"systemctl is-active sealgate && systemctl is-enabled sealgate && grep ttyACM /proc/devices",
		"systemctl stop sealgate",
	} {
		if output, status := try(line); status != 0 {
			journal, _ := try("journalctl --no-pager -n 60")
			fmt.Printf("%s: exit status %d\n%s\n%s", line, status, output, journal)
			os.Exit(1)
		}
	}
	m.Run()
}

// try runs a shell command.
func try(line string) (output string, status int) {
	command := exec.Command("/bin/sh", "-c", line)
	both, _ := command.CombinedOutput()
	return strings.TrimSpace(string(both)), command.ProcessState.ExitCode()
}

// sh runs a shell command that must succeed.
func sh(t *testing.T, line string) string {
	t.Helper()
	return exits(t, 0, line)
}

// exits runs a shell command that must end with that status, and print each text.
func exits(t *testing.T, want int, line string, texts ...string) string {
	t.Helper()
	output, status := try(line)
	if status != want {
		t.Fatalf("%s: exit status %d, want %d\n%s", line, status, want, output)
	}
	contains(t, output, texts...)
	return output
}

func contains(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Fatalf("no %q in:\n%s", text, output)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o644))
}

// eventually waits for a condition. The guest's clock skips idle time, so
// waiting costs nothing.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(gatetest.Timeout); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}
