package forward

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	ptyMaster = "/dev/ptmx"
	ptyFolder = "/dev/pts/"
)

// PTY is software on this machine, which opens Path as if it were a reader's serial port.
type PTY struct {
	Path string `yaml:"path" required:"" path:""`
}

func (t *PTY) where() string { return t.Path }

// check allows a link that a killed daemon left, but no other file.
func (t *PTY) check(context.Context) error {
	if _, err := os.Lstat(t.Path); err == nil {
		if target, _ := os.Readlink(t.Path); !strings.HasPrefix(target, ptyFolder) {
			return fmt.Errorf(`%s is there already, and is no link to a pseudo-terminal; remove it, or choose another "path"`, t.Path)
		}
	}
	return nil
}

func (t *PTY) run(ctx context.Context, messages <-chan message, report func(error)) {
	(&portWriter{where: t.Path, open: func() (port, error) { return t.open(ctx) }}).run(ctx, messages, report)
}

func (t *PTY) open(ctx context.Context) (port, error) {
	if err := t.check(ctx); err != nil {
		return nil, err
	}
	master, err := unix.Open(ptyMaster, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, discover.Explain(ptyMaster, err)
	}
	p := &terminal{link: t.Path, master: master}
	if err := p.configure(); err != nil {
		p.close()
		return nil, fmt.Errorf("%s: no pseudo-terminal can be made (%w); check that %s is mounted", t.Path, err, ptyFolder)
	}
	if err := p.publish(); err != nil {
		p.close()
		return nil, fmt.Errorf(`%s: %w; choose a "path" in a folder that this user can write to, such as /run/sealgate`, t.Path, err)
	}
	return p, nil
}

// terminal is the master of a pseudo-terminal. It keeps no descriptor of the other end, so that
// the master hangs up while no program has that open.
type terminal struct {
	link, device string
	master       int
}

func (p *terminal) configure() error {
	if err := unix.IoctlSetPointerInt(p.master, unix.TIOCSPTLCK, 0); err != nil {
		return err
	}
	number, err := unix.IoctlGetUint32(p.master, unix.TIOCGPTN)
	if err != nil {
		return err
	}
	p.device = ptyFolder + strconv.Itoa(int(number))
	raw := unix.Termios{Cflag: unix.B9600 | unix.CS8 | unix.CREAD | unix.CLOCAL}
	raw.Cc[unix.VMIN] = 1
	if err := unix.IoctlSetTermios(p.master, unix.TCSETS, &raw); err != nil {
		return err
	}
	return p.withDevice(func(fd int) error {
		_ = unix.Fchown(fd, -1, os.Getegid()) // the shipped unit forbids this, and the group stays "tty"
		return unix.Fchmod(fd, 0o660)
	})
}

func (p *terminal) withDevice(do func(fd int) error) error {
	fd, err := unix.Open(p.device, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	return errors.Join(do(fd), unix.Close(fd))
}

func (p *terminal) publish() error {
	if err := os.MkdirAll(filepath.Dir(p.link), 0o750); err != nil {
		return textfile.Cause(err)
	}
	if err := os.Remove(p.link); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return textfile.Cause(err)
	}
	return unix.Symlink(p.device, p.link)
}

func (p *terminal) descriptor() int                { return p.master }
func (p *terminal) transmitTime(int) time.Duration { return 0 }

// hungUp asks for a new terminal if the last program left this one in exclusive mode, which would lock it out.
func (p *terminal) hungUp() (bool, error) {
	locked := errors.Is(p.withDevice(func(int) error { return nil }), unix.EBUSY)
	return locked, fmt.Errorf("no program has %s open; start the software that reads it", p.link)
}

// unread cannot look while the program has the terminal exclusively.
func (p *terminal) unread() (n int, known bool) {
	err := p.withDevice(func(fd int) (err error) {
		n, err = unix.IoctlGetInt(fd, unix.TIOCINQ)
		return err
	})
	return n, err == nil
}

// discard sets the attributes that the terminal already has, in the way that drops its input.
func (p *terminal) discard() {
	if attributes, err := unix.IoctlGetTermios(p.master, unix.TCGETS); err == nil {
		_ = unix.IoctlSetInt(p.master, unix.TCFLSH, unix.TCOFLUSH)
		_ = unix.IoctlSetTermios(p.master, unix.TCSETSF, attributes)
	}
}

func (p *terminal) close() {
	if target, err := os.Readlink(p.link); err == nil && target == p.device {
		_ = os.Remove(p.link)
	}
	_ = unix.Close(p.master)
}
