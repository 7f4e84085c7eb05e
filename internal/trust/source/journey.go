package source

import (
	"context"
	"errors"
	"net/http/httptrace"
	"net/netip"
	"sync/atomic"
	"syscall"
)

var errReturn = errors.New("it redirects to an address that leads to the gate itself")

// journey follows a request through its redirects. Once it has left the machine
// it may not come back to loopback, however that is named.
type journey struct {
	proxied atomic.Bool // the present hop is a proxy's to resolve, and the proxy may be local
	left    atomic.Bool
}

type journeyKey struct{}

func withJourney(ctx context.Context) context.Context {
	j := new(journey)
	return httptrace.WithClientTrace(context.WithValue(ctx, journeyKey{}, j), &httptrace.ClientTrace{
		GotConn: func(got httptrace.GotConnInfo) {
			if j.proxied.Load() || !leadsHome(got.Conn.RemoteAddr().String()) {
				j.left.Store(true)
			}
		},
	})
}

func journeyOf(ctx context.Context) *journey { return ctx.Value(journeyKey{}).(*journey) }

// refuseReturn sees each address after it is resolved and before it is called.
func refuseReturn(ctx context.Context, _, address string, _ syscall.RawConn) error {
	if j := journeyOf(ctx); j.left.Load() && !j.proxied.Load() && leadsHome(address) {
		return errReturn
	}
	return nil
}

// leadsHome knows that Linux takes the unspecified address for loopback.
func leadsHome(address string) bool {
	target, err := netip.ParseAddrPort(address)
	ip := target.Addr().Unmap().WithZone("")
	return err == nil && (ip.IsLoopback() || ip.IsUnspecified())
}
