package e2e

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// Power cuts corrupted an SD card. Whatever is left of the store, and with no
// network, the gate starts and lets no revoked signer through; with the network
// back it heals by itself.
func TestADamagedTrustStoreKeepsRevocationsAndRecovers(t *testing.T) {
	g := newTrustGate(t)
	revoked := trusttest.Issue(g.World.CSCA, specimen.BarcodeSigner("03"))
	g.source("crl", "type: crl, url: URL/crl")
	g.WriteConfig()
	g.serve("crl", g.crl(g.World.CSCA))
	g.expectOutput(0, "", "sync")
	current := g.crl(g.World.CSCA, revoked) // so that only the last change to the store revokes it
	g.serve("crl", current)
	g.expectOutput(0, "", "sync", "crl")
	sound, page := trusttest.Must(os.ReadFile(g.Path("state/trust.db"))), os.Getpagesize()
	filled := func(from, to int, with byte) []byte {
		data := bytes.Clone(sound)
		copy(data[from:to], bytes.Repeat([]byte{with}, to-from))
		return data
	}
	overflowing := bytes.Clone(sound)
	for at := 2 * page; at < len(sound); at += page {
		if binary.NativeEndian.Uint64(sound[at:]) == uint64(at/page) {
			overflowing[at+15] ^= 0x40
		}
	}
	for _, c := range []struct {
		name   string
		data   []byte
		reason string
	}{
		{"one root zeroed", filled(0, page, 0), "signer_revoked"},
		{"the other root zeroed", filled(page, 2*page, 0), "signer_revoked"},
		{"empty", nil, "trust_stale"},
		{"cut within a page", sound[:100], "trust_stale"},
		{"cut short", sound[:5*page], "trust_stale"},
		{"zeroed", filled(0, len(sound), 0), "trust_stale"},
		{"erased, as flash is", filled(2*page, len(sound), 0xff), "trust_stale"},
		{"a bit in each page's header", overflowing, "trust_stale"},
		{"a bit in its content", bytes.ReplaceAll(sound, []byte("Utopia"), []byte("Utopic")), "trust_stale"},
	} {
		g.save("state/trust.db", c.data)
		g.handle("crl", http.NotFound)
		g.Launch()
		g.client = g.Connect()
		g.client.Status(func(status gatetest.Event) bool { return len(status.Scanners) > 0 && status.Scanners[0].Connected })
		if g.expectVerdict(c.name, g.sealOf(revoked), c.reason); c.reason == "trust_stale" {
			g.problem("the trust store was damaged")
		}
		g.serve("crl", current)
		g.expectOutput(0, "", "sync")
		g.expectVerdict(c.name+", healed", g.sealOf(revoked), "signer_revoked")
		g.expectVerdict(c.name+", healed", g.sealOf(g.World.BarcodeSigner), "ok")
		g.Kill()
	}
}

// A board with no clock of its own started in the past, and blamed good passes.
// A test cannot set the machine's clock, so here the publishers are months ahead.
func TestAClockInThePastIsNamedAndNotThePass(t *testing.T) {
	for _, name := range []string{"cscas", "who", "crl"} {
		t.Run(name, func(t *testing.T) {
			g := newTrustGate(t)
			lists := g.keyLists()
			g.start()
			g.signed = g.now.AddDate(0, 11, 0)
			if name == "crl" {
				g.save("trust/csca.crl", g.crl(g.World.CSCA))
			}
			for _, list := range lists {
				if list.name == name {
					list.publish(4, ownKeyIDs)
				}
			}
			g.expectOutput(0, "clock is wrong", "sync")
			g.Kill()
			g.Launch()
			if g.client = g.Connect(); g.problem("clock is wrong").Ready {
				t.Error("the gate calls itself ready")
			}
			g.client.Status(func(status gatetest.Event) bool { return len(status.Scanners) > 0 && status.Scanners[0].Connected })
			for _, list := range lists {
				g.expectVerdict(list.name, list.code(0), "clock_wrong")
			}
		})
	}
}

// Where no signed list tells the time, or the clock has jumped ahead, only the
// servers can show it. Their Date headers raise a problem, and turn nothing red.
func TestAClockThatDiffersFromTheServersIsAProblem(t *testing.T) {
	g := newTrustGate(t)
	dated := func(lag time.Duration, age string) {
		g.handle("key", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Date", time.Now().Add(lag).UTC().Format(http.TimeFormat))
			w.Header().Set("Age", age)
			_, _ = w.Write(g.World.CREDKey.PEM())
		})
	}
	dated(0, "0")
	g.source("key", "type: cred-keys, keys: [{id: K.INVALID, types: BADGE, url: URL/key}]")
	g.start()
	for words, lag := range map[string]time.Duration{"hours behind that of the server": 5 * time.Hour, "days ahead of that of the server": -500 * time.Hour} {
		dated(lag, "0")
		g.expectOutput(0, words, "sync")
		g.problem(words)
		g.expectVerdict(words, g.Genuine(), "ok")
	}
	dated(-time.Hour, "3600") // from a cache
	g.expectOutput(0, `"problems":[]`, "sync", "--json")
}
