package hub

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/hub/broker"
	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/platform/wait"
)

// resendInterval is how often an unchanged account is sent to a cluster again, for a node that was down or
// has lost it.
const resendInterval = 30 * time.Second

// network holds the hub's NATS connections.
type network struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// At most one of these is set: neither on a cluster with users of its own.
	embedded *broker.Embedded
	system   *nats.Conn

	mu      sync.Mutex
	account enroll.Token
	gates   []enroll.Gate // those in account
	sent    time.Time     // when the servers last accepted account
}

// refuseRoot stops a trial run with sudo from filling the folder of a service
// with JetStream files that the service then cannot open.
func refuseRoot(stateDir string) error {
	if info, err := os.Stat(stateDir); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
			return fmt.Errorf("%s belongs to another user; run the hub as that user, with sudo -u '#%d'", stateDir, owner.Uid)
		}
	}
	return nil
}

func (h *hub) connect() (_ *network, err error) {
	config, n := h.config.Load(), new(network)
	defer func() {
		if err != nil {
			n.close()
		}
	}()
	if err := h.loadRegistry(n); err != nil {
		return nil, err
	}
	access := fleetAccess(h.authority)
	if access.Login, err = h.authority.HubLogin(); err != nil {
		return nil, err
	}
	if access, err = clusterAccess(config, access); err != nil {
		return nil, err
	}
	if access.URLs = config.NATS.URLs; len(access.URLs) == 0 {
		if err := refuseRoot(config.StateDir); err != nil {
			return nil, err
		}
		dir := filepath.Join(config.StateDir, "nats")
		if !h.recovery.noticed.IsZero() { // or a new gate could fetch the backup's trust before it is replaced
			if err := broker.DropStream(dir, n.account, "KV_"+fleet.BucketPublished); err != nil {
				return nil, err
			}
		}
		listen := netip.MustParseAddrPort(config.NATS.Listen)
		if n.embedded, err = broker.Start(h.authority, n.account, listen, dir, h.log); err != nil {
			return nil, err
		}
		if n.sent = time.Now(); listen.Addr().IsUnspecified() {
			listen = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), listen.Port())
		}
		access.URLs = []string{"tls://" + listen.String()}
	} else if config.NATS.Credentials == "" {
		system := access
		if system.Login, err = h.authority.SystemLogin(); err != nil {
			return nil, err
		}
		if n.system, err = system.Connect(enroll.HubName, nats.ReconnectHandler(func(*nats.Conn) { n.requestResend() })); err != nil {
			return nil, err
		}
		_ = n.sendAccount(context.Background()) // before the hub logs in to it; watchRegistry tries again
	}

	lost := func(conn *nats.Conn, err error) {
		if !conn.IsConnected() && !conn.IsClosed() {
			h.setProblem("nats", "NATS is out of reach at %s: %s", strings.Join(access.URLs, ", "), fleet.Explain(err))
		}
	}
	connected := func(*nats.Conn) {
		h.clearProblem("nats")
		h.publisher.requestStreamCheck()
	}
	n.conn, err = access.Connect(enroll.HubName, nats.ConnectHandler(connected), nats.ReconnectHandler(connected),
		nats.DisconnectErrHandler(lost), nats.ReconnectErrHandler(lost))
	if err != nil {
		return nil, err
	}
	if n.js, err = jetstream.New(n.conn); err != nil {
		return nil, err
	}
	_, err = n.conn.Subscribe(fleet.SubjectStatus+"*", h.handleStatus)
	return n, err
}

func (n *network) close() {
	n.conn.Close() // Close accepts a nil connection
	n.system.Close()
	if n.embedded != nil {
		n.embedded.Stop()
	}
}

func (n *network) requestResend() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sent = time.Time{}
}

// loadRegistry reads the enrolled gates from the state folder.
func (h *hub) loadRegistry(n *network) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	gates, err := h.authority.Gates()
	if err != nil || n.account.JWT != "" && reflect.DeepEqual(gates, n.gates) {
		return err
	}
	h.roster.setGates(gates)
	h.publisher.trigger() // the announcement lists the revoked gates
	if n.account, err = h.authority.Account(gates); err == nil {
		n.gates, n.sent = gates, time.Time{}
	}
	return err
}

// sendAccount sends the account to the servers if it has changed or a resend is due.
func (n *network) sendAccount(ctx context.Context) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	var err error
	switch {
	case n.embedded != nil && n.sent.IsZero():
		err = n.embedded.SetAccount(n.account)
	case n.system != nil && time.Since(n.sent) >= resendInterval:
		err = n.push(ctx)
	default:
		return nil
	}
	if err == nil {
		n.sent = time.Now()
	}
	return err
}

func (n *network) push(ctx context.Context) error {
	if !n.system.IsConnected() {
		return errors.New("no server answers to the hub's system user")
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	reply, err := n.system.RequestWithContext(ctx, "$SYS.REQ.CLAIMS.UPDATE", []byte(n.account.JWT))
	if err != nil {
		return err
	}
	var answer struct {
		Error *struct {
			Description string `json:"description"`
		} `json:"error"`
	}
	if err := json.Unmarshal(reply.Data, &answer); err != nil || answer.Error == nil {
		return err
	}
	return errors.New(answer.Error.Description)
}

// applyRegistry returns once both the hub and NATS use the current registry.
func (h *hub) applyRegistry(ctx context.Context) error {
	revokeErr := h.revokeAgain()
	if err := h.loadRegistry(h.network); err != nil {
		return err
	}
	return errors.Join(revokeErr, h.network.sendAccount(ctx))
}

func (h *hub) watchRegistry(ctx context.Context) {
	for wait.For(ctx, time.Second) {
		if err := h.applyRegistry(ctx); err != nil && ctx.Err() == nil {
			h.setProblem("register", "enrolments and revocations are not in force on NATS: %v", err)
		} else {
			h.clearProblem("register")
		}
	}
}

// watchServer restarts the embedded server after a disk failure.
func (h *hub) watchServer(ctx context.Context) {
	for n := h.network; n.embedded != nil && wait.For(ctx, time.Second); {
		n.mu.Lock()
		err := n.embedded.Repair()
		n.mu.Unlock()
		if err != nil {
			h.setProblem("storage", "NATS stores nothing, so trust, claims and audit records do not flow: %v", err)
		} else {
			h.clearProblem("storage")
		}
	}
}
