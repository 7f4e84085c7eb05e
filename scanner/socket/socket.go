// Package socket takes scans from kiosk software that owns its reader. A client
// writes a scan to a Unix socket, and reads that scan's verdict as a line of JSON.
package socket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/platform/unixsock"
	"github.com/sealgate/sealgate/scanner"
)

// maxClients bounds the memory and descriptors that clients can take. Further
// ones wait until one leaves.
const maxClients = 64

// Config describes a socket scanner.
type Config struct {
	Path string `yaml:"path" path:""`
}

// SetDefaults gives every setting its default.
func (c *Config) SetDefaults() { c.Path = "/run/sealgate/scans.sock" }

// New returns the scanner that config describes. It opens nothing.
func New(name string, config Config) scanner.Device { return device{name, config.Path} }

type device struct{ name, path string }

// Traits sets no RepeatAfter, so that every request gets an answer.
func (d device) Traits() scanner.Traits { return scanner.Traits{Name: d.name} }

func (d device) Check(context.Context) (string, error) {
	if info, err := os.Lstat(d.path); err == nil && info.Mode()&fs.ModeSocket == 0 {
		return "", fmt.Errorf(`%s: a file is in the way of the socket; remove it, or choose another "path"`, d.path)
	}
	folder := filepath.Dir(d.path)
	err := unix.Access(folder, unix.W_OK|unix.X_OK)
	for errors.Is(err, fs.ErrNotExist) && folder != filepath.Dir(folder) {
		folder = filepath.Dir(folder)
		err = unix.Access(folder, unix.W_OK|unix.X_OK)
	}
	if err != nil {
		return "", fmt.Errorf(`%s: no socket can be made in %s: %w; choose a "path" that this user can write`, d.path, folder, err)
	}
	return d.path, nil
}

func (d device) Run(ctx context.Context, link scanner.Link) error {
	listener, err := unixsock.Listen(d.path, 0o660)
	if err != nil {
		return err
	}
	defer listener.Close()
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { listener.Close() })
	link.Connected(d.path)

	// A client's panic is raised again here, where the supervisor catches it.
	crashed := make(chan any, 1)
	slots := make(chan struct{}, maxClients)
	for {
		slots <- struct{}{}
		conn, err := listener.AcceptUnix()
		if err != nil && len(crashed) > 0 {
			panic(<-crashed)
		}
		if err != nil {
			return fmt.Errorf("%s: %w; the socket is made again", d.path, err)
		}
		clients.Go(func() {
			defer func() {
				if value := recover(); value != nil {
					select {
					case crashed <- value:
					default:
					}
					cancel()
				}
				<-slots
			}()
			serve(ctx, conn, link)
		})
	}
}
