package latency

import (
	"bufio"
	"net"
	"os"
	"os/exec"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const echoVariable = "SEALGATE_BENCH_ECHO"

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// TestMain is the echo when the benchmark starts its own binary again. The echo
// is a blocking read and a write, with nothing between them.
func TestMain(m *testing.M) {
	if os.Getenv(echoVariable) == "" {
		os.Exit(m.Run())
	}
	for scans := bufio.NewReader(os.Stdin); ; {
		scan, err := scans.ReadSlice('\r')
		if err != nil {
			return
		}
		scan[len(scan)-1] = '\n'
		must(os.Stdout.Write(scan))
	}
}

// startEcho starts a process between a raw pseudo-terminal and a Unix stream socket.
func startEcho(b *testing.B) *path {
	port, device, err := pty.Open()
	must(0, err)
	defer device.Close()
	must(0, unix.IoctlSetTermios(int(device.Fd()), unix.TCSETS, rawMode(device)))
	pair := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	ours, theirs := os.NewFile(uintptr(pair[0]), "client"), os.NewFile(uintptr(pair[1]), "echo")
	defer ours.Close()
	defer theirs.Close()

	echo := exec.CommandContext(b.Context(), must(os.Executable()))
	echo.Env, echo.Stdin, echo.Stdout = append(os.Environ(), echoVariable+"=1"), device, theirs
	must(0, echo.Start())
	conn := must(net.FileConn(ours))
	b.Cleanup(func() { _, _, _ = echo.Wait(), port.Close(), conn.Close() })
	return newPath(port, conn, "HC1:")
}

func rawMode(device *os.File) *unix.Termios {
	mode := must(unix.IoctlGetTermios(int(device.Fd()), unix.TCGETS))
	mode.Iflag, mode.Oflag, mode.Lflag = 0, 0, 0
	mode.Cc[unix.VMIN], mode.Cc[unix.VTIME] = 1, 0
	return mode
}
