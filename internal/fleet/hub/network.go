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

// remindEvery is how often a cluster is sent the account although it has not
// changed, for a node that was away or has lost it.
const remindEvery = 30 * time.Second

// network is the hub's hold on NATS.
type network struct {
	conn *nats.Conn
	js   jetstream.JetStream
	// At most one of these is set: neither on a cluster with users of its own.
	embedded *broker.Embedded
	system   *nats.Conn

	mu      sync.Mutex
	account enroll.Token
	gates   []enroll.Gate // those in account
	sent    time.Time     // when the servers last took it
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
	if err := h.loadRegister(n); err != nil {
		return nil, err
	}
	access := fleetAccess(h.authority)
	if access.Login, err = h.authority.HubLogin(); err != nil {
		return nil, err
	}
	if access, err = ownAccess(config, access); err != nil {
		return nil, err
	}
	if access.URLs = config.NATS.URLs; len(access.URLs) == 0 {
		if err := refuseRoot(config.StateDir); err != nil {
			return nil, err
		}
		listen := netip.MustParseAddrPort(config.NATS.Listen)
		if n.embedded, err = broker.Start(h.authority, n.account, listen, filepath.Join(config.StateDir, "nats"), h.log); err != nil {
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
		if n.system, err = system.Connect(enroll.HubName, nats.ReconnectHandler(func(*nats.Conn) { n.remind() })); err != nil {
			return nil, err
		}
		_ = n.sendAccount(context.Background()) // before the hub logs in to it; keepRegister tries again
	}

	lost := func(conn *nats.Conn, err error) {
		if !conn.IsConnected() && !conn.IsClosed() {
			h.complain("nats", "NATS is out of reach at %s: %s", strings.Join(access.URLs, ", "), fleet.Explain(err))
		}
	}
	found := func(*nats.Conn) {
		h.settle("nats")
		h.publisher.doubt()
	}
	n.conn, err = access.Connect(enroll.HubName, nats.ConnectHandler(found), nats.ReconnectHandler(found),
		nats.DisconnectErrHandler(lost), nats.ReconnectErrHandler(lost))
	if err != nil {
		return nil, err
	}
	if n.js, err = jetstream.New(n.conn); err != nil {
		return nil, err
	}
	_, err = n.conn.Subscribe(fleet.SubjectStatus+"*", h.hearStatus)
	return n, err
}

func (n *network) close() {
	for _, conn := range []*nats.Conn{n.conn, n.system} {
		if conn != nil {
			conn.Close()
		}
	}
	if n.embedded != nil {
		n.embedded.Stop()
	}
}

func (n *network) remind() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sent = time.Time{}
}

// loadRegister takes in the gates as the state folder now has them.
func (h *hub) loadRegister(n *network) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	gates, err := h.authority.Gates()
	if err != nil || n.account.JWT != "" && reflect.DeepEqual(gates, n.gates) {
		return err
	}
	h.roster.enrol(gates)
	if n.account, err = h.authority.Account(gates); err == nil {
		n.gates, n.sent = gates, time.Time{}
	}
	return err
}

// sendAccount tells the servers of the account, unless they know it.
func (n *network) sendAccount(ctx context.Context) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	var err error
	switch {
	case n.embedded != nil && n.sent.IsZero():
		err = n.embedded.SetAccount(n.account)
	case n.system != nil && time.Since(n.sent) >= remindEvery:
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
	ctx, cancel := context.WithTimeout(ctx, requestTime)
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

// applyRegister returns once the hub and NATS both go by the register.
func (h *hub) applyRegister(ctx context.Context) error {
	err := h.loadRegister(h.network)
	if err == nil {
		err = h.network.sendAccount(ctx)
	}
	return err
}

func (h *hub) keepRegister(ctx context.Context) {
	for wait.For(ctx, time.Second) {
		if err := h.applyRegister(ctx); err != nil && ctx.Err() == nil {
			h.complain("register", "enrolments and revocations are not in force on NATS: %v", err)
		} else {
			h.settle("register")
		}
	}
}

// keepServer has the embedded server heal after a fault of the disk.
func (h *hub) keepServer(ctx context.Context) {
	for n := h.network; n.embedded != nil && wait.For(ctx, time.Second); {
		n.mu.Lock()
		err := n.embedded.Mend()
		n.mu.Unlock()
		if err != nil {
			h.complain("storage", "NATS stores nothing, so trust, claims and audit records do not flow: %v", err)
		} else {
			h.settle("storage")
		}
	}
}
