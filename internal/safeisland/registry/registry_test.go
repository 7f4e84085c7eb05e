package registry

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"gitlab.com/yawning/secp256k1-voi/secec"

	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

const (
	labDID     = "did:elsi:VATUT-SPECIMEN1"
	airportDID = "did:elsi:VATUT-SPECIMEN2"
)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// keyName returns the fragment under which a DID document lists a key, or "" if it does not.
func keyName(didDocument []byte, key crypto.PublicKey) string {
	var d document
	must(0, json.Unmarshal(didDocument, &d))
	return d.nameOf(must(jwkOf(key)))
}

// wantFault requires an error with these words, or none if they are empty.
func wantFault(t *testing.T, err error, words string) {
	t.Helper()
	if (err == nil) != (words == "") || err != nil && !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want %q", err, words)
	}
}

func TestBytecodeIsThatOfTheSource(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs no Go code")
	}
	t.Parallel()
	testkit.Tool(t, filepath.Join(testkit.Root(t), "node_modules/solc/solc.js"))
	var complaint strings.Builder
	compile := exec.CommandContext(t.Context(), testkit.Tool(t, "node"), "contract/compile.mjs", "--print")
	compile.Stderr = &complaint
	code, err := compile.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &complaint)
	}
	if strings.TrimSpace(string(code)) != strings.TrimSpace(bytecode) {
		t.Error(`contract/Registry.hex is not what Registry.sol compiles to; run "npm run contract"`)
	}
}

// The transaction is the example of EIP-155, and the address that of SafeIsland's README.
func TestSigning(t *testing.T) {
	account := &Account{must(secec.NewPrivateKey(bytes.Repeat([]byte{0x46}, 32)))}
	example := transaction{nonce: 9, gasPrice: 20e9, gas: 21000, value: 1e18, to: bytes.Repeat([]byte{0x35}, 20)}
	const want = "f86c098504a817c800825208943535353535353535353535353535353535353535880de0b6b3a76400008025" +
		"a028ef61340bd939bc2195fe537567866003e1a15d3c71ff63e1590620aa636276a067cbe9d8997f761aecb703304b3800ccf555c9f3dc64214b297fb1966a3b6d83"
	if got := hex.EncodeToString(must(example.sign(account, 1))); got != want {
		t.Errorf("the transaction is %s", got)
	}
	x := must(base64.RawURLEncoding.DecodeString("3K4iNuzPkcrHlEbhHE8vYXlF6K5xGZ2rdOrn3cQ-LnQ"))
	y := must(base64.RawURLEncoding.DecodeString("9Z_l_hQLkq6aLuZz8gheq7R_o5ZUHUlxZ3IBGHsdzaA"))
	if got := addressOf(slices.Concat([]byte{4}, x, y)).String(); !strings.EqualFold(got, "0x8cda8113567e633805e48c87747257e9ffaaddf5") {
		t.Errorf("the address is %s", got)
	}
}

func TestNothingPersonalFitsInADocument(t *testing.T) {
	key := k1.Generate().Public()
	for _, c := range []struct {
		entity Registration
		fault  string
	}{
		{Registration{DID: "did:elsi:VATES-B60645900", Website: "https://lab.example/", Relay: "https://lab.example:8443/api"}, ""},
		{Registration{DID: "did:elsi:VATES-Q2826000H"}, ""},
		{Registration{DID: "did:elsi:LEIUS-VKU1UKDS9E7LYLMACP54"}, ""},
		{Registration{DID: "did:elsi:VATES-00000000T"}, "natural person"},
		{Registration{DID: "did:elsi:VATES-X0000000T"}, "natural person"},
		{Registration{DID: "did:elsi:VATIT-AAAAAA00A00A000A"}, "natural person"},
		{Registration{DID: "did:elsi:VATES-ES00000000T"}, "natural person"},
		{Registration{DID: "did:elsi:VATES-0000000T"}, "natural person"},
		{Registration{DID: "did:elsi:VATES-X00000000T"}, "natural person"},
		{Registration{DID: "did:elsi:VATBG-0000000000"}, "natural person"},
		{Registration{DID: "did:elsi:VATCZ-0000000000"}, "natural person"},
		{Registration{DID: "did:elsi:VATLV-00000000000"}, "natural person"},
		{Registration{DID: "did:elsi:VATPT-100000000"}, "natural person"},
		{Registration{DID: "did:elsi:VATRO-1000000000000"}, "natural person"},
		{Registration{DID: "did:elsi:VATBG-000000000"}, ""},
		{Registration{DID: "did:elsi:VATCZ-699000000"}, ""},
		{Registration{DID: "did:elsi:VATLV-40000000000"}, ""},
		{Registration{DID: "did:elsi:VATPT-500000000"}, ""},
		{Registration{DID: "did:elsi:VATRO-10000000"}, ""},
		{Registration{DID: "did:elsi:PASES-AB123456"}, "legal person"},
		{Registration{DID: "did:elsi:VATES-B60645900\n"}, "legal person"},
		{Registration{DID: "did:key:z6Mk"}, "legal person"},
		{Registration{DID: labDID, Website: "https://lab.example/staff/1"}, "only https:// and a host"},
		{Registration{DID: labDID, Website: "https://staff@lab.example"}, "only https:// and a host"},
		{Registration{DID: labDID, Website: "mailto:staff@lab.example"}, "only https:// and a host"},
		{Registration{DID: labDID, Relay: "https://lab.example/api?id=1"}, "only https:// and a host"},
		{Registration{DID: labDID, Key: key}, "verifier signs no"},
		{Registration{DID: labDID, Parent: ledger.Issuers}, "needs a signing key"},
		{Registration{DID: labDID, Parent: ledger.Issuers, Key: make(ed25519.PublicKey, 32)}, "secp256k1 or P-256"},
	} {
		_, err := newDocument(&c.entity)
		wantFault(t, err, c.fault)
	}
}

// deployed is a registry on anvil with one issuer and one verifier.
type deployed struct {
	*Registry
	registrar, lab, airport *Account
	labKey                  *k1.Key
}

func deploy(t *testing.T) *deployed {
	t.Parallel()
	testkit.Tool(t, anvil.Path())
	node := must(anvil.Start(t.Context()))
	t.Cleanup(node.Close)
	d := &deployed{registrar: NewAccount(), lab: NewAccount(), airport: NewAccount(), labKey: k1.Generate()}
	d.Registry = must(Deploy(t.Context(), node.Chain(), d.registrar, DefaultPeriod))
	must(0, d.Register(t.Context(), d.registrar, Registration{Parent: ledger.Issuers, DID: labDID, Account: d.lab.Address(), Key: d.labKey.Public()}))
	must(0, d.Register(t.Context(), d.registrar, Registration{Parent: ledger.Verifiers, DID: airportDID, Account: d.airport.Address()}))
	return d
}

func TestNoEntitySharesAnothersNumberOrKey(t *testing.T) {
	d := deploy(t)
	const lei, other = "00000000000000000000", "did:elsi:VATUT-SPECIMEN3"
	must(0, d.Suspend(t.Context(), d.registrar, labDID))
	for _, c := range []struct {
		did   string
		key   *k1.Key
		fault string
	}{
		{"did:elsi:VATUT-UTSPECIMEN1", k1.Generate(), "already registered, as " + labDID},
		{"did:elsi:VATUT-UTSPECIMEN2", k1.Generate(), "already registered, as " + airportDID},
		{"did:elsi:LEIXG-" + lei, k1.Generate(), ""},
		{"did:elsi:LEIUT-" + lei, k1.Generate(), "already registered"},
		{other, d.labKey, "signing key of " + labDID},
		{other, k1.Generate(), ""},
	} {
		wantFault(t, d.Register(t.Context(), d.registrar, Registration{Parent: ledger.Issuers, DID: c.did, Key: c.key.Public()}), c.fault)
	}
	_, err := d.Rotate(t.Context(), d.registrar, other, Rotation{Add: d.labKey.Public()})
	wantFault(t, err, "signing key of "+labDID)
}

func TestRetiringAllKeysDropsWhatAThiefWrote(t *testing.T) {
	entity := Registration{Parent: ledger.Issuers, DID: labDID, Key: k1.Generate().Public(), Website: "https://lab.example"}
	d, clean := must(newDocument(&entity)), must(newDocument(&entity))
	d.Context = []string{"free text"}
	d.Services = append(d.Services, service{Type: "free text"}, service{Type: relay.name, Endpoint: "https://" + strings.Repeat("a", 2000)})
	must(d.rotate(Rotation{Add: k1.Generate().Public(), RetireAll: true}))
	if !slices.Equal(d.Context, clean.Context) || !slices.Equal(d.Services, clean.Services) {
		t.Errorf("the document is %+v", d)
	}
}

// The calls are by selector, as a reader of the original contracts makes them.
func TestContractAnswersTheOriginalsReadCalls(t *testing.T) {
	d := deploy(t)
	view := must(d.Chain.Agree(t.Context(), time.Now()))
	issuers, lab := ledger.NameHash(ledger.Issuers), ledger.NameHash("vatut-specimen1.issuers")
	document := string(must(d.Entities(t.Context(), ledger.Issuers)).Find(labDID).Document)
	zero := uint64(0)
	for _, c := range []struct {
		selector   string
		args, want []any
	}{
		{"0178b8bf", []any{ledger.Hash{}}, []any{d.Address}},
		{"0178b8bf", []any{lab}, []any{ledger.Address{}}},
		{"02571be3", []any{lab}, []any{d.lab.Address()}},
		{"e87795d8", []any{issuers}, []any{uint64(1)}},
		{"702b16e9", []any{issuers, zero}, []any{lab}},
		{"91b2fb8f", []any{ledger.DIDHash(labDID)}, []any{lab}},
		{"91b2fb8f", []any{ledger.DIDHash("did:x:y")}, []any{ledger.Hash{}}},
		{"fe171107", []any{lab}, []any{ledger.DIDHash(labDID), "vatut-specimen1.issuers", document, true}},
		{"fe171107", []any{ledger.Hash{}}, []any{ledger.Hash{}, "", "", false}},
		{"a00efac0", []any{lab, "k"}, []any{zero, zero, zero, "", zero}},
		{"8c0083ea", []any{lab, "k", zero}, []any{zero, zero, zero, ""}},
	} {
		var got ledger.Bytes
		call := map[string]ledger.Bytes{"to": d.Address[:], "data": append(must(hex.DecodeString(c.selector)), ledger.Encode(c.args...)...)}
		if err := d.Chain.Nodes[0].Ask(t.Context(), &got, "eth_call", call, view.Block.Number); err != nil || !bytes.Equal(got, ledger.Encode(c.want...)) {
			t.Errorf("%s%v: got %x, %v", c.selector, c.args, got, err)
		}
	}
}

// The calls go past this package's own checks, as another tool's would.
func TestContractKeepsItsRules(t *testing.T) {
	d := deploy(t)
	const (
		register    = "register(bytes32,string,bytes32,string,address)"
		setDocument = "setDocument(bytes32,bytes32,string)"
		setActive   = "setActive(bytes32,bool)"
		setOwner    = "setOwner(bytes32,address)"
		anchor      = "anchor(bytes32,bytes32,uint64,bytes32)"
	)
	issuers, verifiers := ledger.NameHash(ledger.Issuers), ledger.NameHash(ledger.Verifiers)
	lab, airport := ledger.NameHash("vatut-specimen1.issuers"), ledger.NameHash("vatut-specimen2.verifiers")
	stored := ledger.Keccak(must(d.Entities(t.Context(), ledger.Issuers))[0].Document)
	fresh, owner, gate, day := ledger.DIDHash("did:x:y"), d.lab.Address(), ledger.Hash{1}, uint64(19000)
	for _, step := range []struct {
		by        *Account
		signature string
		args      []any
		fault     string
	}{
		{d.lab, register, []any{issuers, "x", fresh, "{}", owner}, "only the registrar"},
		{d.lab, register, []any{lab, "x", fresh, "{}", owner}, "neither issuers nor verifiers"},
		{d.registrar, register, []any{issuers, "x", ledger.DIDHash(labDID), "{}", owner}, "DID is already registered"},
		{d.registrar, register, []any{issuers, "x", ledger.DIDHash(airportDID), "{}", owner}, "DID is already registered"},
		{d.registrar, register, []any{issuers, "vatut-specimen1", fresh, "{}", owner}, "name is already registered"},
		{d.registrar, register, []any{verifiers, "x.y", fresh, "{}", owner}, "a label has"},
		{d.registrar, register, []any{verifiers, "x", fresh, strings.Repeat(" ", 3000), owner}, "too long"},
		{d.airport, setDocument, []any{lab, stored, "{}"}, "only the entity's or the registrar's"},
		{d.lab, setDocument, []any{lab, fresh, "{}"}, "changed meanwhile"},
		{d.registrar, setDocument, []any{issuers, ledger.Keccak(), "{}"}, "no such entity"},
		{d.airport, setOwner, []any{lab, d.airport.Address()}, "only the entity's or the registrar's"},
		{d.lab, setOwner, []any{issuers, owner}, "only the entity's or the registrar's"},
		{d.lab, setOwner, []any{ledger.Hash{}, owner}, "only the entity's or the registrar's"},
		{d.registrar, setOwner, []any{fresh, owner}, "no such name"},
		{d.lab, anchor, []any{lab, gate, day, fresh}, "only a registered verifier"},
		{d.registrar, anchor, []any{airport, gate, day, fresh}, "verifier's own account"},
		{d.airport, anchor, []any{airport, gate, uint64(1<<64 - 1), fresh}, "has not ended"},
		{d.airport, anchor, []any{airport, gate, day, ledger.Hash{}}, "hash is empty"},
		{d.airport, anchor, []any{airport, gate, day, fresh}, ""},
		{d.airport, anchor, []any{airport, gate, day, stored}, "already anchored"},
		{d.airport, anchor, []any{airport, ledger.Hash{2}, day, stored}, ""},
		{d.airport, setActive, []any{lab, false}, "only the registrar"},
		{d.registrar, setActive, []any{lab, false}, ""},
		{d.registrar, setActive, []any{airport, false}, ""},
		{d.lab, setActive, []any{lab, true}, "only the registrar"},
		{d.lab, setDocument, []any{lab, stored, "{}"}, "suspended"},
		{d.lab, setOwner, []any{lab, d.airport.Address()}, "suspended"},
		{d.airport, anchor, []any{airport, gate, day + 1, fresh}, "suspended"},
	} {
		t.Run(step.signature, func(t *testing.T) {
			wantFault(t, d.write(t.Context(), step.by, step.signature, step.args...), step.fault)
		})
	}
}

func TestAccountsAndSigningKeysStayApart(t *testing.T) {
	d, ctx := deploy(t), t.Context()
	const fault = "keep the two apart"
	keyOf := func(a *Account) any { return must(k1.New(a.key.Bytes())).Public() }
	for _, a := range []*Account{d.registrar, d.lab} {
		wantFault(t, d.Register(ctx, d.registrar, Registration{Parent: ledger.Issuers, DID: "did:elsi:VATUT-SPECIMEN3", Account: d.lab.Address(), Key: keyOf(a)}), fault)
		_, err := d.Rotate(ctx, d.lab, labDID, Rotation{Add: keyOf(a)})
		wantFault(t, err, fault)
	}
	signing := &Account{must(secec.NewPrivateKey(d.labKey.Secret()))}
	wantFault(t, d.SetAccount(ctx, d.lab, labDID, signing.Address()), fault)
}

func TestRegistrarRecoversAStolenEntity(t *testing.T) {
	d, ctx := deploy(t), t.Context()
	lab := func() *ledger.Entity { return must(d.Entities(ctx, ledger.Issuers)).Find(labDID) }
	must(0, d.write(ctx, d.lab, "setDocument(bytes32,bytes32,string)", lab().NameHash, ledger.Keccak(lab().Document), "not JSON"))
	must(0, d.Suspend(ctx, d.registrar, labDID))
	must(0, d.SetAccount(ctx, d.registrar, labDID, NewAccount().Address()))
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)).Public()
	_, err := d.Rotate(ctx, d.registrar, labDID, Rotation{Add: key})
	wantFault(t, err, "another tool")
	name := must(d.Rotate(ctx, d.registrar, labDID, Rotation{Add: key, RetireAll: true}))
	must(0, d.Reinstate(ctx, d.registrar, labDID))
	if e := lab(); !e.Trusted() || keyName(e.Document, key) != name || keyName(e.Document, d.labKey.Public()) != "" {
		t.Errorf("the entity is %s: %v", e.Document, e.Fault)
	}
	_, err = d.Rotate(ctx, d.lab, labDID, Rotation{Add: k1.Generate().Public()})
	wantFault(t, err, "only the entity's or the registrar's")
}
