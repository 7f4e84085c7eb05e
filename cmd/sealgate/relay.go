package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime/debug"
	"strings"

	"github.com/sealgate/sealgate/internal/safeisland/relay"
)

// relayOverhead is the memory that a relay needs besides its objects.
const relayOverhead = 16 << 20

type relayCommand struct {
	Listen      string  `required:"" placeholder:"ADDR" help:"The address to serve, such as :8443 or 127.0.0.1:8481."`
	TLSCert     string  `name:"tls-cert" and:"tls" placeholder:"FILE" help:"Serve HTTPS with this certificate chain in PEM."`
	TLSKey      string  `name:"tls-key" and:"tls" placeholder:"FILE" help:"Its private key."`
	MaxMemory   int     `default:"64" placeholder:"MIB" help:"The memory for all objects, in MiB (default: ${default})."`
	MaxSize     int     `default:"16" placeholder:"KIB" help:"The size of one object, in KiB (default: ${default})."`
	Rate        float64 `default:"10" placeholder:"N" help:"The writes a second from one address, and the reads too (default: ${default})."`
	BehindProxy bool    `help:"Take a client's address from X-Forwarded-For. Only a proxy of your own may reach the relay then."`
}

func (r *relayCommand) Run(ctx context.Context, c *console) (err error) {
	config := relay.Config{MaxMemory: r.MaxMemory, MaxSize: r.MaxSize, Rate: r.Rate}
	if key, remedy := config.Fault(); key != "" {
		return fmt.Errorf("--%s: %s", strings.ReplaceAll(key, "_", "-"), remedy)
	}
	log, scheme := c.logger(slog.LevelInfo), "http"
	var secure *tls.Config
	if r.TLSCert != "" {
		if secure, err = relay.ServerTLS(r.TLSCert, r.TLSKey, log); err != nil {
			return fmt.Errorf("--tls-cert and --tls-key: %w; name a certificate and its key, in PEM", err)
		}
		scheme = "https"
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", r.Listen)
	if err != nil {
		return fmt.Errorf("--listen: %w; give a free address of this machine, such as 127.0.0.1:8481", err)
	}
	if secure == nil && !r.BehindProxy && !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		log.Warn("serving without TLS, which browser wallets refuse; give --tls-cert and --tls-key")
	}
	if os.Getenv("GOMEMLIMIT") == "" { // otherwise garbage could double the memory in use
		debug.SetMemoryLimit(int64(r.MaxMemory)<<20 + relayOverhead)
	}
	log.Info("relay started", "url", scheme+"://"+listener.Addr().String())
	return relay.NewServer(config.Limits(r.BehindProxy)).Serve(ctx, listener, secure)
}
