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

// acceptor accepts pending connections without blocking. With Accept in its own goroutine, a
// verdict could be sent before an already connected client was added.
type acceptor struct {
	// pending is signalled when a connection may be waiting.
	pending chan struct{}

	listener net.Listener
	file     *os.File // a duplicate of listener, which itself cannot be polled
	raw      syscall.RawConn
}

func newAcceptor(path string, workers *sync.WaitGroup) (*acceptor, error) {
	listener, err := unixsock.Listen(path, 0o660)
	if err != nil {
		return nil, err
	}
	a := &acceptor{pending: make(chan struct{}, 1), listener: listener}
	if a.file, err = listener.File(); err == nil {
		a.raw, err = a.file.SyscallConn()
	}
	if err != nil {
		a.close()
		return nil, err
	}
	workers.Go(func() {
		_ = a.raw.Read(func(uintptr) (done bool) { // it ends when the file is closed
			wait.Wake(a.pending)
			return false
		})
	})
	return a, nil
}

// acceptPending yields the waiting connections, at most maxClients per call.
func (a *acceptor) acceptPending(yield func(*os.File) bool) {
	for range maxClients {
		var fd int
		var err error
		if a.raw.Control(func(listener uintptr) {
			fd, _, err = unix.Accept4(int(listener), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		}) != nil {
			return
		}
		if errors.Is(err, unix.EINTR) || errors.Is(err, unix.ECONNABORTED) {
			continue
		}
		// No connection is waiting, or descriptors have run out until a later call.
		if err != nil || !yield(os.NewFile(uintptr(fd), "client")) {
			return
		}
	}
	wait.Wake(a.pending)
}

func (a *acceptor) close() {
	_ = a.listener.Close()
	_ = a.file.Close()
}
