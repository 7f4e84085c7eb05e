package demo

import (
	"fmt"
	"net"
	"net/netip"
)

// reserve holds a loopback port, the wanted one if that is free, until the
// daemon is about to open it.
func reserve(wanted uint16) (net.Listener, error) {
	listen := func(port uint16) (net.Listener, error) {
		return net.Listen("tcp", netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port).String())
	}
	listener, err := listen(wanted)
	if err != nil {
		listener, err = listen(0)
	}
	if err != nil {
		return nil, fmt.Errorf("no port for the pages: %w", err)
	}
	return listener, nil
}
