package connlimit

import (
	"net"
	"net/netip"
	"testing"
)

// fakeConn and fakeListener work in memory; their addresses are only labels.
type fakeConn struct {
	net.Conn
	remote netip.AddrPort
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(c.remote) }
func (c *fakeConn) Close() error         { c.closed = true; return nil }

type fakeListener struct {
	net.Listener
	next *fakeConn
}

func (l *fakeListener) Accept() (net.Conn, error) {
	conn := l.next
	if conn == nil {
		return nil, net.ErrClosed
	}
	l.next = nil
	return conn, nil
}

// limitToOne returns a function that offers a connection, and returns it if it is accepted.
func limitToOne(t *testing.T) func(from string) net.Conn {
	inner := &fakeListener{}
	limited := Limit(inner, 1)
	return func(from string) net.Conn {
		offered := &fakeConn{remote: netip.AddrPortFrom(netip.MustParseAddr(from), 1024)}
		inner.next = offered
		conn, err := limited.Accept()
		if refused := err != nil; refused != offered.closed {
			t.Errorf("%s: refused is %v, but closed is %v", from, refused, offered.closed)
		}
		return conn
	}
}

func TestSecondConnection(t *testing.T) {
	for _, tc := range []struct {
		first, second string
		accepted      bool
	}{
		{"192.0.2.1", "192.0.2.1", false},
		{"192.0.2.1", "192.0.2.2", true},
		{"192.0.2.1", "::ffff:192.0.2.1", false},
		{"2001:db8::1", "2001:db8::2", false},
		{"2001:db8::1", "2001:db8:0:1::1", true},
		{"127.0.0.1", "127.0.0.1", true},
		{"::1", "::1", true},
	} {
		offer := limitToOne(t)
		if offer(tc.first) == nil {
			t.Fatalf("the first connection from %s was refused", tc.first)
		}
		if got := offer(tc.second) != nil; got != tc.accepted {
			t.Errorf("%s after %s: accepted is %v, want %v", tc.second, tc.first, got, tc.accepted)
		}
	}
}

func TestClosingTwiceFreesOneSlot(t *testing.T) {
	const client = "192.0.2.1"
	offer := limitToOne(t)
	conn := offer(client)
	_ = conn.Close()
	_ = conn.Close()
	if offer(client) == nil {
		t.Error("the slot was not freed")
	}
	if offer(client) != nil {
		t.Error("two slots were freed")
	}
}
