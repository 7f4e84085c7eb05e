package latency

import (
	"bufio"
	"net"
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// echo is a blocking read and a write, with nothing between them.
func echo() {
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

	process := commandAs(b, "echo")
	process.Stdin, process.Stdout = device, theirs
	must(0, process.Start())
	conn := must(net.FileConn(ours))
	b.Cleanup(func() { _, _, _ = process.Wait(), port.Close(), conn.Close() })
	return newPath(port, conn, "HC1:")
}

func rawMode(device *os.File) *unix.Termios {
	mode := must(unix.IoctlGetTermios(int(device.Fd()), unix.TCGETS))
	mode.Iflag, mode.Oflag, mode.Lflag = 0, 0, 0
	mode.Cc[unix.VMIN], mode.Cc[unix.VTIME] = 1, 0
	return mode
}
