// Package connlimit tells a server's clients apart, so that none can take all of it.
package connlimit

import (
	"net"
	"net/netip"
	"sync"
)

// At returns the client at an address. An IPv6 network counts as one, since a
// host can use any address in it.
func At(address netip.Addr) netip.Addr {
	if address = address.Unmap(); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

// Limit hangs up on a client that has so many connections already. Loopback has
// no such limit: it is the operator's own proxy, browser or test.
func Limit(listener net.Listener, most int) net.Listener {
	return &fairListener{Listener: listener, most: most, open: map[netip.Addr]int{}}
}

type fairListener struct {
	net.Listener
	most int
	mu   sync.Mutex
	open map[netip.Addr]int
}

func (l *fairListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		remote, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
		client := At(remote.Addr())
		counted := &countedConn{Conn: conn, release: sync.OnceFunc(func() { l.count(client, -1) })}
		if l.count(client, 1) <= l.most || remote.Addr().IsLoopback() {
			return counted, nil
		}
		counted.Close()
	}
}

// count returns how many connections a client has after a change.
func (l *fairListener) count(client netip.Addr, change int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[client] += change; l.open[client] == 0 {
		delete(l.open, client)
	}
	return l.open[client]
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
