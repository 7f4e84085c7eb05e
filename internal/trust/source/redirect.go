package source

import (
	"context"
	"errors"
	"net/http/httptrace"
	"net/netip"
	"sync/atomic"
	"syscall"
)

var errLoopbackRedirect = errors.New("it redirects to an address that leads to the gate itself")

// redirectChain tracks a request through its redirects. Once a hop has gone to another machine, no later hop may
// go to loopback, under any name.
type redirectChain struct {
	proxied     atomic.Bool // the current hop goes through a proxy, which may be on loopback
	leftMachine atomic.Bool
}

type redirectChainKey struct{}

func withRedirectChain(ctx context.Context) context.Context {
	chain := new(redirectChain)
	return httptrace.WithClientTrace(context.WithValue(ctx, redirectChainKey{}, chain), &httptrace.ClientTrace{
		GotConn: func(got httptrace.GotConnInfo) {
			if chain.proxied.Load() || !isLoopbackAddr(got.Conn.RemoteAddr().String()) {
				chain.leftMachine.Store(true)
			}
		},
	})
}

func redirectChainOf(ctx context.Context) *redirectChain {
	return ctx.Value(redirectChainKey{}).(*redirectChain)
}

// refuseLoopback is a net.Dialer's ControlContext, so it sees each address after name resolution.
func refuseLoopback(ctx context.Context, _, address string, _ syscall.RawConn) error {
	if chain := redirectChainOf(ctx); chain.leftMachine.Load() && !chain.proxied.Load() && isLoopbackAddr(address) {
		return errLoopbackRedirect
	}
	return nil
}

// isLoopbackAddr includes the unspecified address, which Linux treats as loopback.
func isLoopbackAddr(address string) bool {
	target, err := netip.ParseAddrPort(address)
	ip := target.Addr().Unmap().WithZone("")
	return err == nil && (ip.IsLoopback() || ip.IsUnspecified())
}
