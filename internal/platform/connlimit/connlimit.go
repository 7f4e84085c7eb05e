// Package connlimit limits the connections of each client, so that none can exhaust a server.
package connlimit

import (
	"net"
	"net/netip"
	"sync"
)

// ClientKey returns the key that identifies the client at an address. An IPv6 /64 counts as one
// client, since a host can use any address in it.
func ClientKey(address netip.Addr) netip.Addr {
	if address = address.Unmap(); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

// Limit closes a client's connections beyond perClient. Loopback is exempt: it is the
// operator's own proxy, browser or test.
func Limit(listener net.Listener, perClient int) net.Listener {
	return &limitListener{Listener: listener, perClient: perClient, open: map[netip.Addr]int{}}
}

type limitListener struct {
	net.Listener
	perClient int
	mu        sync.Mutex
	open      map[netip.Addr]int
}

func (l *limitListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		remote, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
		client := ClientKey(remote.Addr())
		counted := &countedConn{Conn: conn, release: sync.OnceFunc(func() { l.count(client, -1) })}
		if l.count(client, 1) <= l.perClient || remote.Addr().IsLoopback() {
			return counted, nil
		}
		counted.Close()
	}
}

// count adds change to a client's connection count, and returns the result.
func (l *limitListener) count(client netip.Addr, change int) int {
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
