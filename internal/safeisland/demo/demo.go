// Package demo runs the whole SafeIsland system with no set-up: a registry, a laboratory with
// throwaway keys, the real server, and a page that leads through them.
package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/safeisland/issuerapp"
	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/safeisland/server"
)

const (
	labDID   = "did:elsi:VATUT-SPECIMEN1"
	operator = "operator"
)

// configText takes the address, the trust source, the DID, and the operator's name and password hash.
const configText = `listen: %s
state_dir: state
trust:
  sources: [%s]
issuer:
  did: %s
  key: lab.key
  name: Utopia Lab
  country: UT
  operators: [{name: %s, password_hash: %q}]
`

// Options configures Run.
type Options struct {
	// Port is on 127.0.0.1. If it is 0 or in use, a free one is picked.
	Port uint16
	Out  io.Writer
	Log  *slog.Logger
}

type demo struct {
	server   *server.Server
	registry registrar
	// about says where the laboratory is registered.
	about    string
	password string
	// specimen is a negative test from the laboratory.
	specimen string

	mu        sync.Mutex
	suspended bool
}

// Run prints the page's address, takes a specimen through the whole flow, and serves until ctx ends.
func Run(ctx context.Context, options Options) error {
	listener, err := httpserver.ListenLoopback(options.Port)
	if err != nil {
		return err
	}
	defer listener.Close()
	fmt.Fprintf(options.Out, "http://%s/demo/\nOpen that page to try the issuer, the wallet and the verifier.\n\n", listener.Addr())
	dir, err := os.MkdirTemp("", "safeisland-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := run(ctx, dir, listener, options); ctx.Err() == nil {
		return err
	}
	return nil
}

func run(ctx context.Context, dir string, listener net.Listener, options Options) (err error) {
	d := &demo{password: strings.ToLower(rand.Text()[:12])}
	lab := &specimen.DIDKey{DID: labDID, Name: specimen.DIDKeyName, Key: k1.Generate()}
	switch node, err := anvil.Start(ctx); {
	case errors.Is(err, anvil.ErrNotInstalled):
		fmt.Fprintf(options.Out, "%v.\nUntil then there is no ledger, and the demo trusts a DID file.\n\n", err)
		d.registry, d.about = &didFile{path: filepath.Join(dir, "did.json")}, "a DID file, since anvil is not installed"
	case err != nil:
		return err
	default:
		defer node.Close()
		d.registry, d.about = &chain{node: node}, "a registry on anvil, a local Ethereum node"
	}
	config, err := d.prepare(ctx, dir, listener.Addr(), lab)
	if err != nil {
		return err
	}
	if d.server, err = server.Open(ctx, config, options.Log); err != nil {
		return err
	}
	defer d.server.Close()
	if err := d.play(ctx, options.Out); err != nil {
		return err
	}
	fmt.Fprintf(options.Out, "\nSign in to the Issuer page as %q, with the password %s\nCtrl-C ends the demo, and removes its keys.\n", operator, d.password)
	d.mount()
	return d.server.Serve(ctx, listener)
}

// prepare registers the laboratory, and writes the files that a real server would have.
func (d *demo) prepare(ctx context.Context, dir string, address net.Addr, lab *specimen.DIDKey) (*server.Config, error) {
	source, err := d.registry.register(ctx, lab)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	if d.specimen, err = lab.JWT(lab.Test(now.Add(-time.Hour), now.AddDate(0, 0, 6))); err != nil {
		return nil, err
	}
	hash, err := issuerapp.HashPassword(d.password)
	path := filepath.Join(dir, "safeisland.yaml")
	text := fmt.Appendf(nil, configText, address, source, labDID, operator, hash)
	if err := errors.Join(err, specimen.WriteKey(filepath.Join(dir, "lab.key"), lab.Key), os.WriteFile(path, text, 0o600)); err != nil {
		return nil, err
	}
	return server.Load(path)
}

// play shows the specimen's verdict before, during and after a suspension.
func (d *demo) play(ctx context.Context, out io.Writer) error {
	fmt.Fprintf(out, "Utopia Lab, %s, is in %s.\nIt issues a negative test, which the gate's pipeline judges after each sync:\n\n", labDID, d.about)
	for _, step := range []struct {
		name      string
		suspended bool
	}{{"registered", false}, {"suspended", true}, {"reinstated", false}} {
		if err := d.setSuspended(ctx, step.suspended); err != nil {
			return err
		}
		verdict := d.server.Verify(d.specimen)
		fmt.Fprintf(out, "  %-11s %-6s %s\n", step.name, strings.ToUpper(string(verdict.Result)), verdict.Message)
	}
	return nil
}

// setSuspended changes the registry, and syncs the server with it.
func (d *demo) setSuspended(ctx context.Context, suspended bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if suspended != d.suspended {
		if err := d.registry.setSuspended(ctx, suspended); err != nil {
			return err
		}
		d.suspended = suspended
	}
	_, err := d.server.Trust.Sync(ctx, false)
	return err
}
