package server

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/issuer/specimen/k1"
	"github.com/sealgate/sealgate/internal/safeisland/registry"
	"github.com/sealgate/sealgate/internal/safeisland/registry/anvil"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

const (
	labDID  = "did:elsi:VATUT-LAB1"
	someKey = "$2a$11$aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, dir, text string) (*Config, error) {
	t.Helper()
	path := filepath.Join(dir, "island.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return Load(path)
}

type running struct {
	t      *testing.T
	url    string
	client *http.Client
}

// start serves a configuration with no module, which only a phone needs.
func start(t *testing.T, dir, text string) *running {
	t.Helper()
	config, err := load(t, dir, "listen: 127.0.0.1:0\nstate_dir: s\nmodule_dir: none\n"+text)
	must(t, err)
	listener, err := Listen(config)
	must(t, err)
	s, err := Open(t.Context(), config, slog.New(slog.DiscardHandler))
	must(t, err)
	ended := make(chan error)
	go func() { ended <- errors.Join(s.Serve(t.Context(), listener), s.Close()) }()
	t.Cleanup(func() { must(t, <-ended) })
	if _, err := Open(t.Context(), config, slog.New(slog.DiscardHandler)); err == nil {
		t.Error("a second server took the same state folder")
	}
	config.Listen = listener.Addr().String()
	return &running{t, strings.TrimSuffix(config.Port().URL(), "/"), http.DefaultClient}
}

// ask returns the status, the content type and the body, with spaces between them.
func (r *running) ask(method, path, accept, body string) string {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, r.url+path, strings.NewReader(body))
	must(r.t, err)
	request.Header.Set("Accept", accept)
	response, err := r.client.Do(request)
	must(r.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(r.t, err)
	return fmt.Sprint(response.StatusCode, " ", response.Header.Get("Content-Type"), " ", string(answer))
}

func (r *running) want(path, accept, pattern string) {
	r.t.Helper()
	if got := r.ask(http.MethodGet, path, accept, ""); !regexp.MustCompile("(?s)^" + pattern).MatchString(got) {
		r.t.Errorf("%s: want %s, got %.600s", path, pattern, got)
	}
}

func (r *running) await(path, status string) {
	r.t.Helper()
	gatetest.Eventually(r.t, path+" to give "+status, func() bool { return strings.HasPrefix(r.ask(http.MethodGet, path, "", ""), status) })
}

func TestResolverFollowsTheLedgerAndAGateReadsIt(t *testing.T) {
	testkit.Tool(t, anvil.Path())
	ctx, registrar := t.Context(), registry.NewAccount()
	node, err := anvil.Start(ctx)
	must(t, err)
	defer node.Close()
	reg, err := registry.Deploy(ctx, node.Chain(), registrar, registry.DefaultPeriod)
	must(t, err)
	must(t, reg.Register(ctx, registrar, registry.Registration{Parent: ledger.Issuers, DID: labDID, Key: k1.Generate().Public()}))
	must(t, reg.Register(ctx, registrar, registry.Registration{Parent: ledger.Verifiers, DID: "did:elsi:VATUT-AIRPORT1"}))
	r := start(t, t.TempDir(), fmt.Sprintf("trust: {sources: [{type: ledger, nodes: [%q], chain_id: %d, registry: %q}]}", node.URL, anvil.ChainID, reg.Address))

	const universal, original, issuers = "/1.0/identifiers/", "/api/did/v1/identifiers/", "/api/trusted-issuers-registry/v1/issuers"
	for did, status := range map[string]string{
		labDID: "200", "did%3Aelsi%3AVATUT-LAB1": "200", "did:elsi:VATUT-AIRPORT1": "200", "did:elsi:VATUT-LAB2": "404", "did:web:example.org": "501",
		"did:elsi:lab": "400", "did:elsi:": "400", "lab": "400", "": "400", labDID + "/x": "400", labDID + "%23key": "400",
	} {
		r.want(universal+did, "", status+" application/did")
		r.want(original+did, "", status+` application/json {"(payload|detail)":`)
	}
	r.want(universal+labDID, "*/*", `200 application/did {.*"id":"`+labDID)
	r.want(universal+labDID, "application/did-resolution", `200 application/did-resolution {"didDocument":{.*"didDocumentMetadata":{}`)
	r.want(issuers, "", `200 application/json {"payload":\[{"DID":"`+labDID+`"[^{]*$`)

	var gates []*syncer.Syncer
	for _, base := range []string{r.url, r.url + universal} {
		var config syncer.Config
		must(t, yamlconf.Decode("gate.yaml", fmt.Appendf(nil, "sources: [{type: did, dids: [%q], resolver: %q}]", labDID, base), &config))
		gate, err := syncer.Open(config, t.TempDir(), nil, nil)
		must(t, err)
		defer gate.Close()
		gates = append(gates, gate)
	}
	gatesHold := func(keys int) {
		t.Helper()
		for _, gate := range gates {
			if report, err := gate.Sync(ctx, false); err != nil || len(gate.Keys()) != keys {
				t.Errorf("want %d keys, got %+v, %v", keys, report, err)
			}
		}
	}
	gatesHold(1)
	must(t, reg.Suspend(ctx, registrar, labDID))
	r.await(universal+labDID, "410")
	r.want(universal+labDID, "", `410 .*"didDocument":null.*"deactivated":true`)
	r.want(issuers, "", `200 application/json {"payload":\[\]}`)
	gatesHold(0)
	must(t, reg.Reinstate(ctx, registrar, labDID))
	r.await(universal+labDID, "200")
	gatesHold(1)
	node.Close()
	r.await(universal+labDID, "503")
	gatesHold(1)
}

func TestADirectorySharesItsReadings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		readings := 0
		d := &directory{ctx: t.Context(), read: func(context.Context) (ledger.Entities, error) {
			readings++
			time.Sleep(maxWait + time.Second)
			return ledger.Entities{{}}, nil
		}}
		if _, err := d.entities(t.Context()); err == nil {
			t.Error("a request outwaited its limit")
		}
		for range 100 {
			if all, err := d.entities(t.Context()); err != nil || len(all) != 1 || readings != 1 {
				t.Fatalf("%v after %d readings", err, readings)
			}
			time.Sleep(time.Second)
		}
		time.Sleep(maxReuse)
		if _, err := d.entities(t.Context()); err == nil {
			t.Error("an old reading was used")
		}
		time.Sleep(time.Minute)
	})
}

func TestServesEverythingOverTLS(t *testing.T) {
	dir, borrowed := t.TempDir(), httptest.NewTLSServer(nil) // for its certificate, and a client that trusts it
	defer borrowed.Close()
	key, err := x509.MarshalPKCS8PrivateKey(borrowed.TLS.Certificates[0].PrivateKey)
	must(t, err)
	document, err := (&specimen.DIDKey{DID: labDID, Name: specimen.DIDKeyName, Key: k1.Generate()}).Document()
	must(t, err)
	for name, content := range map[string][]byte{
		"cert.pem": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: borrowed.Certificate().Raw}),
		"key.pem":  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"did.json": append([]byte("\ufeff"), document...),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	r := start(t, dir, "tls: {cert: cert.pem, key: key.pem}\ntrust: {sources: [{type: did, path: did.json}]}")
	r.client = borrowed.Client()
	if got := r.ask(http.MethodPost, "/api/write/abc", "", `{"a":1}`); !strings.HasPrefix(got, "200") {
		t.Error(got)
	}
	r.want("/api/read/abc", "", `200 application/json {"payload":{"a":1}}`)
	for path, pattern := range map[string]string{
		"/api/read/abc": "404", "/": "200 text/html.*/verifier", "/wallet": "200 text/html", "/verifier": "200 text/html", "/app/trust": "200",
		"/issuer": "404", "/healthz": "200", "/1.0/identifiers/" + labDID: "200 application/did {",
	} {
		r.want(path, "", pattern)
	}
	must(t, os.WriteFile(filepath.Join(dir, "did.json"), fmt.Appendf(nil, `{"didDocument": %s, "didDocumentMetadata": {"deactivated": true}}`, document), 0o600))
	r.await("/1.0/identifiers/"+labDID, "410")
	r.await("/healthz", "503")
}

func TestAMistakeInTheFileIsNamed(t *testing.T) {
	const trust = "trust: {sources: [{type: files, path: .}]}\n"
	issuer := func(old, changed string) string {
		return trust + strings.Replace("issuer: {did: '"+labDID+"', key: lab.key, name: Lab, country: UT, operators: [{name: a, password_hash: '"+someKey+"'}]}", old, changed, 1)
	}
	for text, want := range map[string]string{
		"":                                    "trust",
		"trust: {max_age: 1h}":                "it has no source",
		trust + "listen: 0.0.0.0:443":         "island.yaml:2: listen: 0.0.0.0:443 is open to the network",
		trust + "url: https://a.example/x":    "leave out the path",
		trust + "relays: [relay.example]":     "not a web address",
		trust + "relay: {max_size: 64}":       "from 1 to 63 KiB",
		trust + "policy:":                     "policy: default",
		trust + "isuer: {}":                   `did you mean "issuer"`,
		issuer(labDID, "lab"):                 "is not a DID",
		issuer("UT,", "Utopia,"):              "not the code of a country",
		issuer(someKey, "secret"):             "safeisland password",
		issuer("$11$", "$04$"):                "safeisland password",
		issuer("Lab,", "Lab, key_id: 'x#y',"): "what follows the #",
		issuer("}]", "}, {name: A, password_hash: '"+someKey+"'}]"): "two operators",
		issuer("", ""): "issuer.key: ",
	} {
		config, err := load(t, t.TempDir(), text)
		if err == nil {
			_, err = config.Check()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", text, want, err)
		}
	}
}

func TestCheckWarnsOfWhatPhonesCannotDo(t *testing.T) {
	for text, want := range map[string]string{
		"url: http://island.example.org":                               "http://island.example.org is not https",
		"relays: [http://relay.example.org]":                           "http://relay.example.org is not https",
		"policy: {reuse_after: 1h}":                                    "for each phone alone",
		"relays: [https://relay.example.org, 'http://localhost:8480']": "",
	} {
		dir := t.TempDir()
		must(t, os.Mkdir(filepath.Join(dir, "trust"), 0o700))
		config, err := load(t, dir, "behind_proxy: true\ntrust: {sources: [{name: a, type: files, path: trust}]}\n"+text)
		must(t, err)
		warnings, err := config.Check()
		if got := strings.Join(warnings, "\n"); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: want %q, got %q, %v", text, want, got, err)
		}
	}
}

func TestTheExampleLoadsWithItsCommentedKeys(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testkit.Root(t), "configs", "safeisland.yaml"))
	must(t, err)
	_, err = load(t, t.TempDir(), string(example))
	must(t, err)
	commented := regexp.MustCompile(`(?m)^( *)# ( *(- )?[a-z_]+:( |$))`)
	text := regexp.MustCompile(`(?m)^# (listen|tls):.*$`).ReplaceAllString(strings.Replace(string(example), "PASTE", someKey, 1), "")
	config, err := load(t, t.TempDir(), commented.ReplaceAllString(text, "$1$2"))
	must(t, err)
	if config.Issuer == nil || len(config.Trust.Sources) != 2 || !config.BehindProxy {
		t.Errorf("got %+v", config)
	}
}
