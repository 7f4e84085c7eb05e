package modbusio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"os"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/simonvetter/modbus"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/text/humanize"
)

// Pool holds a gate's connections, one for each address. The zero value is ready for use.
type Pool struct {
	mu    sync.Mutex
	conns map[Link]*conn
}

// conn is one connection. Once it has failed it is never used again, so that each of its users has
// to open anew, and outputs are switched off.
type conn struct {
	link  Link
	users int // guarded by the pool's lock
	// turn is held while connecting and during each request. Waiters are served in order, so polling
	// cannot starve a write. It guards the fields below.
	turn   chan struct{}
	client *modbus.ModbusClient
	lock   *os.File // of a serial port
	err    error
}

// session is one entry's use of a connection.
type session struct {
	pool *Pool
	conn *conn
	unit uint8
	// where names the module in errors.
	where string
}

// open returns a session once the connection is up.
func (p *Pool) open(ctx context.Context, m Module) (*session, error) {
	p.mu.Lock()
	c := p.conns[m.Link]
	if c == nil {
		c = &conn{link: m.Link, turn: make(chan struct{}, 1)}
		if p.conns == nil {
			p.conns = map[Link]*conn{}
		}
		p.conns[m.Link] = c
		c.turn <- struct{}{}
		go func() { // the library cannot be interrupted while it connects
			if err := c.connect(); err != nil {
				p.fail(c, err)
			}
			<-c.turn
		}()
	}
	c.users++
	p.mu.Unlock()

	s := &session{p, c, m.Unit, fmt.Sprintf("%s unit %d", m.Address, m.Unit)}
	var err error
	select {
	case c.turn <- struct{}{}:
		err = c.err
		<-c.turn
	case <-ctx.Done():
		err = fmt.Errorf("%s: no connection in time; check the address, the cable and the module's power", m.Address)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (c *conn) connect() (err error) {
	path, serial := c.link.Address.serialPort()
	if serial {
		if c.lock, err = os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0); err == nil {
			err = devio.Lock(c.lock)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf(`%s: not found; plug the module's adapter in, or run "sealgate devices" to see where it is`, path)
		} else if err != nil {
			return discover.Explain(path, err)
		}
	}
	parity := map[string]uint{"even": modbus.PARITY_EVEN, "odd": modbus.PARITY_ODD}[c.link.Parity]
	client, err := modbus.NewClient(&modbus.ClientConfiguration{
		URL: string(c.link.Address), Speed: c.link.Baud, DataBits: 8, Parity: parity, StopBits: c.link.StopBits,
		Timeout: c.link.Timeout, Logger: log.New(io.Discard, "", 0),
	})
	if err == nil {
		err = client.Open()
	}
	if err != nil {
		return fmt.Errorf("%s: cannot connect: %w; check the address, the cable and the module's power", c.link.Address, humanize.RootCause(err))
	}
	c.client = client
	if serial {
		return nil
	}
	return dropUnsentOnClose(client)
}

// dropUnsentOnClose sets SO_LINGER to 0. Otherwise the kernel keeps sending an unanswered "on" after the
// socket is closed, and the gate opens when its cable is plugged in again. The library neither takes a
// dialer nor shows its socket, so this reads a private field.
func dropUnsentOnClose(client *modbus.ModbusClient) error {
	transport := reflect.ValueOf(client).Elem().FieldByName("transport").Elem().Elem()
	for _, field := range transport.Fields() {
		if field.Kind() == reflect.Interface && !field.IsNil() && field.Elem().Type() == reflect.TypeFor[*net.TCPConn]() {
			return (*net.TCPConn)(field.Elem().UnsafePointer()).SetLinger(0)
		}
	}
	return errors.New("this build's Modbus library hides its socket; build sealgate with the version in its go.mod")
}

// fail closes a connection for good. The caller holds its turn.
func (p *Pool) fail(c *conn, err error) {
	if c.err != nil {
		return
	}
	c.err = err
	if c.client != nil {
		_ = c.client.Close()
	}
	if c.lock != nil {
		_ = c.lock.Close()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conns[c.link] == c {
		delete(p.conns, c.link)
	}
}

// Close ends the session, and with the last one the connection.
func (s *session) Close() {
	p, c := s.pool, s.conn
	p.mu.Lock()
	c.users--
	last := c.users == 0
	if last && p.conns[c.link] == c {
		delete(p.conns, c.link)
	}
	p.mu.Unlock()
	if !last {
		return
	}
	hangUp := func() {
		p.fail(c, net.ErrClosed)
		<-c.turn
	}
	select {
	case c.turn <- struct{}{}:
		hangUp()
	default: // it is still connecting
		go func() {
			c.turn <- struct{}{}
			hangUp()
		}()
	}
}

// do makes one request, which what describes. It sends nothing after by, unless that is zero.
func (s *session) do(what string, by time.Time, request func(*modbus.ModbusClient) error) error {
	c := s.conn
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	if c.err != nil {
		return c.err
	}
	if !by.IsZero() && time.Now().After(by) {
		return fmt.Errorf("%s: too slow to %s in time; check the module and its cable", s.where, what)
	}
	_ = c.client.SetUnitId(s.unit) // never fails
	err, where := request(c.client), s.where
	var protocolErr modbus.Error
	switch {
	case err == nil:
		return nil
	case isRefusal(err): // a proper answer, so the connection is still good for others
		return fmt.Errorf(`%s: it refuses to %s: %w; check "unit" and the lines, which count from 0, and clear the module's watchdog alarm`, where, what, err)
	case errors.Is(err, modbus.ErrRequestTimedOut):
		err = fmt.Errorf(`%s: no answer within %v; check the cable, the module's power, "unit", and the protocol and speed`, where, c.link.Timeout)
	case errors.As(err, &protocolErr):
		err = fmt.Errorf(`%s: its answer makes no sense (%w); check whether it speaks tcp or rtuovertcp, and its "baud" and "parity"`, where, err)
	default:
		err = fmt.Errorf("%s: the connection was lost: %w; check the cable and the module's power", where, humanize.RootCause(err))
	}
	s.pool.fail(c, err)
	return err
}

// isRefusal reports whether err is an exception that the module or its gateway sent.
func isRefusal(err error) bool {
	var code modbus.Error
	return errors.As(err, &code) && slices.Contains([]modbus.Error{
		modbus.ErrIllegalFunction, modbus.ErrIllegalDataAddress, modbus.ErrIllegalDataValue, modbus.ErrServerDeviceFailure,
		modbus.ErrServerDeviceBusy, modbus.ErrGWPathUnavailable, modbus.ErrGWTargetFailedToRespond,
	}, code)
}
