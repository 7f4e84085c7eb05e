package forward

import (
	"context"
	"errors"
	"fmt"
	"time"

	tarm "github.com/tarm/serial"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/scanner/serial"
)

// Serial is a receiver at the other end of a serial cable.
type Serial struct {
	Device   string `yaml:"device" required:"" path:""`
	Baud     int    `yaml:"baud"`
	DataBits int    `yaml:"data_bits"`
	Parity   string `yaml:"parity" enum:"none,even,odd"`
	StopBits int    `yaml:"stop_bits"`
}

// SetDefaults gives the line a scanner's defaults.
func (s *Serial) SetDefaults() { s.Baud, s.DataBits, s.Parity, s.StopBits = 9600, 8, "none", 1 }

// Validate allows the line settings that a scanner may have.
func (s *Serial) Validate() error {
	var line serial.Config
	line.SetDefaults()
	line.Device, line.Baud, line.DataBits, line.Parity, line.StopBits = s.Device, s.Baud, s.DataBits, s.Parity, s.StopBits
	return line.Validate()
}

func (s *Serial) where() string { return s.Device }

func (s *Serial) check(context.Context) error {
	return s.explain(discover.CheckAccess(s.Device, unix.R_OK|unix.W_OK))
}

// explain words an absent port's error for a receiver, not for a scanner.
func (s *Serial) explain(err error) error {
	if errors.Is(err, discover.ErrAbsent) {
		return fmt.Errorf(`%s: no such port; plug it in, or run "sealgate devices" to see where it is`, s.Device)
	}
	return err
}

func (s *Serial) run(ctx context.Context, messages <-chan message, report func(error)) {
	(&portWriter{where: s.Device, open: s.open}).run(ctx, messages, report)
}

func (s *Serial) open() (port, error) {
	fd, err := unix.Open(s.Device, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, s.explain(discover.Explain(s.Device, err))
	}
	p := serialPort{s, fd}
	if err := p.configure(); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

type serialPort struct {
	*Serial
	fd int
}

func (p serialPort) configure() error {
	if _, err := unix.IoctlGetTermios(p.fd, unix.TCGETS); err != nil {
		return fmt.Errorf(`%s: not a serial port; name one that "sealgate devices" lists`, p.Device)
	}
	if err := unix.Flock(p.fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return discover.Explain(p.Device, err)
	}
	// The library's own descriptor blocks, so it only sets up the line.
	parity := map[string]tarm.Parity{"even": tarm.ParityEven, "odd": tarm.ParityOdd}[p.Parity]
	line, err := tarm.OpenPort(&tarm.Config{Name: p.Device, Baud: p.Baud, Size: byte(p.DataBits), Parity: parity, StopBits: tarm.StopBits(p.StopBits)})
	if err != nil {
		return discover.Explain(p.Device, err)
	}
	return line.Close()
}

func (p serialPort) descriptor() int       { return p.fd }
func (p serialPort) hungUp() (bool, error) { return true, discover.Unplugged(p.Device) }
func (p serialPort) close()                { _ = unix.Close(p.fd) }

func (p serialPort) unread() (n int, known bool) {
	n, _ = unix.IoctlGetInt(p.fd, unix.TIOCOUTQ)
	return n, true
}

func (p serialPort) discard() {
	if n, _ := p.unread(); n > 0 {
		_ = unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCOFLUSH)
	}
}

func (p serialPort) transmitTime(n int) time.Duration {
	const mostBitsPerByte = 12
	return time.Duration(n) * mostBitsPerByte * time.Second / time.Duration(p.Baud)
}
