package socket

import (
	"errors"
	"net"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

// door is a listener that can be asked who is waiting, without blocking. With
// an Accept in a goroutine of its own, a verdict could overtake a client that
// had already connected.
type door struct {
	// knock is signalled when someone may be waiting.
	knock chan struct{}

	listener net.Listener
	file     *os.File // the listener again, since a net.Listener cannot be waited on
	raw      syscall.RawConn
}

func openDoor(path string, workers *sync.WaitGroup) (*door, error) {
	listener, err := unixsock.Listen(path, 0o660)
	if err != nil {
		return nil, err
	}
	d := &door{knock: make(chan struct{}, 1), listener: listener}
	if d.file, err = listener.File(); err == nil {
		d.raw, err = d.file.SyscallConn()
	}
	if err != nil {
		d.close()
		return nil, err
	}
	workers.Go(func() {
		_ = d.raw.Read(func(uintptr) (done bool) { // it ends when the file is closed
			d.signal()
			return false
		})
	})
	return d, nil
}

func (d *door) signal() {
	wait.Wake(d.knock)
}

// arrivals yields those who are waiting now, but of a crowd only so many at a time.
func (d *door) arrivals(yield func(*os.File) bool) {
	for range mostClients {
		var fd int
		var err error
		if d.raw.Control(func(listener uintptr) {
			fd, _, err = unix.Accept4(int(listener), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		}) != nil {
			return
		}
		if errors.Is(err, unix.EINTR) || errors.Is(err, unix.ECONNABORTED) {
			continue
		}
		// Nobody is there, or there is no descriptor for them until a later call.
		if err != nil || !yield(os.NewFile(uintptr(fd), "client")) {
			return
		}
	}
	d.signal()
}

func (d *door) close() {
	_ = d.listener.Close()
	_ = d.file.Close()
}
