package httpserver

import (
	"fmt"
	"net"

	"golang.org/x/net/netutil"

	"github.com/sealgate/sealgate/internal/platform/connlimit"
)

// ListenPublic is ListenPort for a server that anyone may reach, and so limits the total of connections too.
func ListenPublic(config Config, perClient, total int) (net.Listener, error) {
	if err := config.ValidatePort(); err != nil {
		return nil, err
	}
	s, err := listen(config)
	if err != nil {
		return nil, err
	}
	return s.secure(netutil.LimitListener(connlimit.Limit(s.listener, perClient), total)), nil
}

// ListenLoopback listens on the wanted port of 127.0.0.1, or on any if that is in use.
func ListenLoopback(wanted uint16) (net.Listener, error) {
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", wanted))
	if err != nil {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("no port for the pages: %w", err)
	}
	return listener, nil
}
