package yamlconf

import (
	"cmp"
	"net"
	"net/netip"
	"strings"
)

// ListenAddress reads an IP address and a port, or a port alone, which is then
// on defaultHost. It never asks a resolver, which could make a name mean another
// machine after a check for loopback.
func ListenAddress(text, defaultHost string) (address netip.AddrPort, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = defaultHost, text
	}
	host = cmp.Or(map[string]string{"": "0.0.0.0", "localhost": "127.0.0.1"}[host], host)
	address, err = netip.ParseAddrPort(net.JoinHostPort(host, port))
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port()), err == nil
}
