package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/audit/recorder"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/fleet/client"
	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// gate is all of a gate but its scanner, pipeline and displays.
type gate struct {
	name     string
	syncer   *syncer.Syncer
	recorder *recorder.Recorder
	link     *client.Link
	plain    net.Conn
	judged   *snapshot.Snapshot
}

func gateName(i int) string { return fmt.Sprintf("G%d", i+1) }

// The time-out is long, so that no slow claim is cut from the figures.
const gateConfig = `scanners: [{type: serial, device: /dev/null}]
state_dir: .
fleet: {credential: ../%s.credential, passback: {timeout: 5s}}
`

func (t *hubProcess) openGate(i int) (*gate, error) {
	g, log := &gate{name: gateName(i)}, slog.New(slog.DiscardHandler)
	dir := filepath.Join(t.gatesDir, g.name)
	path := filepath.Join(dir, "gate.yaml")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(path, fmt.Appendf(nil, gateConfig, g.name), 0o600)); err != nil {
		return nil, err
	}
	config, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	if g.syncer, err = syncer.Open(config.Trust, dir, log, tuning.Trust{}); err != nil {
		return nil, err
	}
	if g.plain, err = net.Dial("tcp", t.echo.Addr().String()); err != nil {
		return nil, err
	}
	g.recorder = recorder.Open(dir, g.name, recorder.Settings{Audit: config.Audit})
	g.link, err = client.Open(*config.Fleet, client.Host{
		StateDir: dir, Recorder: g.recorder, Syncer: g.syncer, Source: config.FleetSource(), Log: log, PolicyChanged: func() {},
		Describe: func(state *fleet.GateState) {
			state.Version, state.Ready, state.Scanners = "simulated", true, []fleet.Scanner{{Name: "lane", Connected: true}}
		},
	})
	return g, err
}

// pass claims a proof and records the green.
func (g *gate) pass(digest [32]byte) (took time.Duration, ok bool) {
	start := time.Now()
	_, timedOut, err := g.link.Claim(context.Background(), [][32]byte{digest})
	took = time.Since(start)
	g.recorder.Record(audit.Record{
		Event: audit.EventVerdict, Time: start, Gate: g.name, Scanner: "lane", Result: "green", Reason: "ok", Format: "dcc", Kind: "vaccination",
		Issuer: audit.Issuer{Country: "UT", Name: "Utopia Ministry of Health"}, PolicyVersion: g.link.Policy().Version(), TrustVersion: g.syncer.Snapshot().Version(),
	})
	return took, !timedOut && err == nil
}

// echo times a bare round trip on loopback: the least that a claim could cost.
func (g *gate) echo() time.Duration {
	message, start := make([]byte, 400), time.Now()
	if _, err := g.plain.Write(message); err == nil {
		_, _ = io.ReadFull(g.plain, message)
	}
	return time.Since(start)
}
