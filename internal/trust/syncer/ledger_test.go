package syncer_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/ledger"
)

// ledgerFixture is a gate that reads a registry on anvil through two sites, as two nodes.
type ledgerFixture struct {
	*fixture
	registry  *registry.Registry
	registrar *registry.Account
	a, b      *site
	issuers   []*specimen.DIDKey
}

func newLedgerFixture(t *testing.T, issuers int) *ledgerFixture {
	t.Parallel()
	testkit.Tool(t, anvil.Path())
	node := must(anvil.Start(t.Context()))
	t.Cleanup(node.Close)
	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(node.URL)))
	r := &ledgerFixture{fixture: newFixture(t), registrar: registry.NewAccount(), a: newSite(t, proxy), b: newSite(t, proxy)}
	r.registry = must(registry.Deploy(t.Context(), node.Chain(), r.registrar, registry.DefaultPeriod))
	for i := range issuers {
		key := &specimen.DIDKey{DID: fmt.Sprint("did:elsi:VATUT-LAB", i), Name: specimen.DIDKeyName, Key: k1.Generate()}
		must(0, r.registry.Register(t.Context(), r.registrar, registry.Registration{Parent: ledger.Issuers, DID: key.DID, Key: key.Key.Public()}))
		r.issuers = append(r.issuers, key)
	}
	r.open("%s", r.yaml("")).mustSync()
	return r
}

func (r *ledgerFixture) yaml(more string) string {
	return fmt.Sprintf("sources: [{type: ledger, nodes: [%q, %q], chain_id: %d, registry: %s, %s}]", r.a.URL, r.b.URL, anvil.ChainID, r.registry.Address, more)
}

func (r *ledgerFixture) wantIssuer(key *specimen.DIDKey, reason string) {
	r.t.Helper()
	r.wantReason(must(key.JWT(key.Test(time.Now().Add(-time.Hour), time.Now().Add(time.Hour)))), reason)
}

// control calls one of anvil's own methods.
func (r *ledgerFixture) control(method string, params ...any) (result any) {
	_ = r.registry.Chain.Nodes[0].Ask(r.t.Context(), &result, method, params...) // some answer null
	return result
}

func TestLedgerFollowsTheRegistry(t *testing.T) {
	r, ctx := newLedgerFixture(t, 4), t.Context()
	first := r.issuers[0]
	r.wantIssuer(first, "ok")

	second := &specimen.DIDKey{DID: first.DID, Key: k1.Generate()}
	second.Name = must(r.registry.Rotate(ctx, r.registrar, first.DID, registry.Rotation{Add: second.Key.Public()}))
	r.mustSync()
	r.wantIssuer(first, "ok")
	r.wantIssuer(second, "ok")
	must(r.registry.Rotate(ctx, r.registrar, first.DID, registry.Rotation{Retire: []string{first.Name}}))
	r.mustSync()
	r.wantIssuer(first, "unknown_signer")

	for _, key := range r.issuers[1:] { // so many that another source's download would be held back
		must(0, r.registry.Suspend(ctx, r.registrar, key.DID))
	}
	r.mustSync()
	r.restart()
	r.wantIssuer(second, "ok")
	r.wantIssuer(r.issuers[1], "unknown_signer")
	must(0, r.registry.Reinstate(ctx, r.registrar, r.issuers[1].DID))
	r.mustSync()
	r.wantIssuer(r.issuers[1], "ok")

	// Where a parent mixes roles, "dids" names the issuers. It applies before any sync.
	r.reload("%s", r.yaml(fmt.Sprintf("dids: [%q, 'did:elsi:VATUT-TYPO']", first.DID)))
	r.wantIssuer(r.issuers[1], "unknown_signer")
	wantText(t, r.mustSync().Warnings, "VATUT-TYPO is not registered")
	r.wantIssuer(r.issuers[1], "unknown_signer")
	r.wantIssuer(second, "ok")
}

func TestLedgerSuspensionOfTheLastIssuerIsExported(t *testing.T) {
	r := newLedgerFixture(t, 1)
	r.reload("%s", r.yaml(fmt.Sprintf("dids: [%q]", r.issuers[0].DID)))
	key := must(bundle.CreateKey(r.path("export.key")))
	gate := newFixture(t).open("sources: [{type: bundle, path: %q, anchors: [%q]}]", r.path("trust.bundle"), r.path("export.pub"))
	for _, signers := range []int{1, 0} {
		r.mustSync()
		var file bytes.Buffer
		must(0, must(r.Export(key)).WriteFile(&file))
		r.write("trust.bundle", file.Bytes())
		if got := gate.mustSync().Signers; got != signers {
			t.Errorf("the gate has %d signers, want %d", got, signers)
		}
		must(0, r.registry.Suspend(t.Context(), r.registrar, r.issuers[0].DID))
	}
}

func replacing(old, with string) fault {
	return func(w http.ResponseWriter, _ *http.Request, right *httptest.ResponseRecorder) {
		_, _ = w.Write(bytes.ReplaceAll(right.Body.Bytes(), []byte(old), []byte(with)))
	}
}

func TestLedgerFaultsChangeNoTrust(t *testing.T) {
	r := newLedgerFixture(t, 2)
	must(0, r.registry.Suspend(t.Context(), r.registrar, r.issuers[1].DID)) // what a good sync would change
	word := func(n uint64) string { return fmt.Sprintf(`"0x%064x"`, n) }
	for words, f := range map[string]fault{
		"disagree about what the registry holds": replacing(hex.EncodeToString([]byte("key-verification")), hex.EncodeToString([]byte("key-substitution"))),
		"is on chain":                            replacing(fmt.Sprintf(`"%#x"`, anvil.ChainID), `"0x1"`),
		"not JSON-RPC":                           replacing("{", "<"),
		"503":                                    status(http.StatusServiceUnavailable),
		"307":                                    status(http.StatusTemporaryRedirect, "Location", r.a.URL),
	} {
		r.b.fail(f)
		r.wantRefusal(words)
	}
	r.a.fail(replacing(word(2), word(1)))
	r.b.fail(replacing(word(2), word(1)))
	r.wantRefusal("never removes one")

	r.a.fail(nil)
	r.b.fail(func(_ http.ResponseWriter, request *http.Request, _ *httptest.ResponseRecorder) {
		<-request.Context().Done()
	})
	r.reload("%s", r.yaml("timeout: 100ms"))
	r.wantRefusal("no complete answer within 100ms")
	r.wantIssuer(r.issuers[1], "ok")
}

func TestLedgerNeverGoesBack(t *testing.T) {
	r := newLedgerFixture(t, 1)
	r.control("evm_setIntervalMining", 0) // no block but the test's own
	r.control("evm_setAutomine", true)
	before := r.control("evm_snapshot", []any{}...)
	r.control("anvil_mine", 20)
	must(0, r.registry.Suspend(t.Context(), r.registrar, r.issuers[0].DID))
	r.mustSync()
	r.control("evm_revert", before)
	r.restart().wantRefusal("which an earlier sync has read")
	if r.sync(true).Error == "" {
		t.Error("--accept takes an older block")
	}
	r.wantIssuer(r.issuers[0], "unknown_signer")

	// A network that was started again has a lower number at a later time.
	r.control("evm_mine", time.Now().Add(5*time.Minute).Unix())
	r.wantRefusal("sync with --accept")
	r.sync(true)
	r.wantIssuer(r.issuers[0], "ok")
}

func TestLedgerSettings(t *testing.T) {
	const good = "nodes: ['https://a.invalid', 'https://b.invalid'], chain_id: 83584648538, registry: 0xDA17f4AE64797A1898058E8A0fE480f714Ee2be3"
	for _, c := range []struct{ old, with, want string }{
		{"", "", ""},
		{"nodes:", "parent: issuers.ala, nodes:", ""},
		{"nodes:", "parent: ala, dids: ['did:elsi:VATES-B60645900'], nodes:", ""},
		{"nodes:", "parent: ala, nodes:", "even an airport"},
		{"nodes:", "parent: verifiers, nodes:", "verifiers may not sign"},
		{"nodes:", "parent: .ala, nodes:", "is not a name"},
		{"nodes:", "dids: [lab], nodes:", "is not a DID"},
		{"nodes:", "max_block_age: 0s, nodes:", "too short"},
		{", 'https://b.invalid'", "", "only node could invent"},
		{"https://b.invalid", "https://A.invalid:443/other", "listed twice"},
		{"https://b.invalid", "http://b.invalid", "must start with https://"},
		{"nodes: ['https://a.invalid', 'https://b.invalid'],", "", "different operators"},
		{"chain_id: 83584648538,", "", "chain id"},
		{"0xDA17", "0xDA71", "checksum"},
	} {
		config, err := newFixture(t).decode("sources: [{type: ledger, " + strings.Replace(good, c.old, c.with, 1) + "}]")
		var said []string
		if err == nil {
			said, err = config.Sources[0].Check()
		}
		if err != nil {
			said = append(said, err.Error())
		}
		if got := strings.Join(said, "\n"); (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("with %q: got %q, want %q", c.with, got, c.want)
		}
	}
}
