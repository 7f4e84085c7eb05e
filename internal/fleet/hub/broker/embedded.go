// Package broker is the NATS side of a hub: the server that it embeds, and the
// configuration of the nodes of a cluster that it joins.
package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"

	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

const (
	// handshakeTimeout, in seconds, is long because all gates reconnect at once after an outage.
	handshakeTimeout = 10
	// storeLimit covers the limits of the hub's streams. Left out, it would be
	// a share of the free disk, and the streams would be refused on a small one.
	storeLimit = 4 << 30
	// maxConnections bounds the memory that unauthenticated clients can use. A gate needs one.
	maxConnections = 4096
)

// errPort is the one failure to start that has nothing to do with the disk.
var errPort = errors.New("check nats.listen, and that nothing else uses its port")

// Embedded is a NATS server within this process. It is not safe for concurrent use.
type Embedded struct {
	server    *server.Server
	accounts  *server.MemAccResolver
	options   func() *server.Options
	dir       string
	log       *slog.Logger
	faultSeen bool
}

// Start runs a server with the fleet's account preloaded.
func Start(a *enroll.Authority, account enroll.Token, listen netip.AddrPort, dir string, log *slog.Logger) (*Embedded, error) {
	operator, system, err := a.Operator()
	if err != nil {
		return nil, err
	}
	trusted, err := jwt.DecodeOperatorClaims(operator.JWT)
	if err != nil {
		return nil, err
	}
	certificatePEM, keyPEM, err := a.Certify()
	if err != nil {
		return nil, err
	}
	certificate, err := tls.X509KeyPair(certificatePEM, keyPEM)
	if err != nil {
		return nil, err
	}
	e := &Embedded{accounts: new(server.MemAccResolver), dir: dir, log: log}
	if err := errors.Join(e.accounts.Store(system.ID, system.JWT), e.accounts.Store(account.ID, account.JWT)); err != nil {
		return nil, err
	}
	e.options = func() *server.Options {
		return &server.Options{
			ServerName: "hub", Host: listen.Addr().String(), Port: int(listen.Port()), NoSigs: true, MaxConn: maxConnections,
			TLS: true, TLSConfig: &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS13},
			TLSTimeout: handshakeTimeout, AuthTimeout: handshakeTimeout, PingInterval: 20 * time.Second,
			TrustedOperators: []*jwt.OperatorClaims{trusted}, AccountResolver: e.accounts, SystemAccount: system.ID,
			JetStream: true, StoreDir: dir, JetStreamMaxStore: storeLimit, JetStreamMaxMemory: 1 << 20, DisableJetStreamBanner: true,
		}
	}
	if err := e.startOrReset(); err != nil {
		e.Stop()
		return nil, err
	}
	return e, nil
}

func (e *Embedded) start() error {
	if os.Mkdir(e.dir, 0o750) == nil {
		atomicfile.GiveToOwner(e.dir)
	}
	fresh, err := server.NewServer(e.options())
	if err != nil {
		return err
	}
	logger := &logger{log: e.log}
	e.server = fresh
	e.server.SetLogger(logger, false, false)
	e.server.Start()
	for deadline := time.Now().Add(time.Minute); logger.fatal.Load() == nil && time.Now().Before(deadline); {
		if e.server.ReadyForConnections(50 * time.Millisecond) {
			return nil
		}
	}
	e.Stop()
	switch fatal := logger.fatal.Load(); {
	case fatal == nil:
		return errors.New("the NATS server did not start within a minute")
	case strings.Contains(*fatal, "JetStream"):
		return fmt.Errorf("the NATS server cannot start: %s; check the disk, and who owns %s", *fatal, e.dir)
	default:
		return fmt.Errorf("the NATS server cannot start: %s; %w", *fatal, errPort)
	}
}

// SetAccount puts a new version of the account in force, and so cuts off the
// gates that it revokes.
func (e *Embedded) SetAccount(account enroll.Token) error {
	claims, err := jwt.DecodeAccountClaims(account.JWT)
	if err != nil {
		return err
	}
	if err := e.accounts.Store(account.ID, account.JWT); err != nil {
		return err
	}
	held, err := e.server.LookupAccount(account.ID)
	if err == nil {
		e.server.UpdateAccountClaims(held, claims)
	}
	return err
}

// Stop ends the server, with its streams written.
func (e *Embedded) Stop() {
	if e.server != nil {
		e.server.Shutdown()
		e.server.WaitForShutdown()
	}
}

// logger forwards the server's errors, limited to a few a minute, since anyone who can reach the port can
// cause one.
type logger struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]
	// A revoked gate reconnects every second, which must not crowd out other errors.
	refusals, faults rateLimit
}

// rateLimit counts the log lines of the current minute.
type rateLimit struct{ minute, lines atomic.Int64 }

func (r *rateLimit) allows(limit int64) bool {
	if now := time.Now().Unix() / 60; r.minute.Swap(now) != now {
		r.lines.Store(0)
	}
	return r.lines.Add(1) <= limit
}

func (l *logger) Warnf(format string, v ...any) {
	switch text := fmt.Sprintf(format, v...); {
	case strings.Contains(text, server.ErrAuthentication.Error()):
		if l.refusals.allows(1) {
			l.log.Warn("a client is refused; its credential is revoked, or not this fleet's", "says", text)
		}
	case l.faults.allows(10):
		l.log.Warn("NATS", "says", text)
	}
}

func (l *logger) Fatalf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	l.fatal.CompareAndSwap(nil, &text)
}

func (l *logger) Errorf(format string, v ...any) { l.Warnf(format, v...) }
func (l *logger) Noticef(format string, v ...any) {
	l.log.Debug("NATS", "says", fmt.Sprintf(format, v...))
}
func (*logger) Debugf(string, ...any) {}
func (*logger) Tracef(string, ...any) {}
