package e2e

import (
	"bytes"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// trustGate is a gate, and a loopback server for its sources.
type trustGate struct {
	*gatetest.Gate
	t      *testing.T
	client *gatetest.Client
	url    string
	routes sync.Map // of http.Handler, by the first word of a path
	now    time.Time
	signed time.Time
}

func newTrustGate(t *testing.T) *trustGate {
	t.Parallel()
	g := &trustGate{Gate: gatetest.New(t), t: t, now: time.Now(), signed: time.Now().Add(-time.Hour)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		word, _, _ := strings.Cut(r.URL.Path[1:], "/")
		if handler, ok := g.routes.Load(word); ok {
			http.StripPrefix("/"+word, handler.(http.Handler)).ServeHTTP(w, r)
		} else {
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(server.Close)
	g.url, g.Trust = server.URL, []string{"early_sync: 0s"}
	return g
}

func (g *trustGate) handle(word string, handler http.HandlerFunc) { g.routes.Store(word, handler) }

func (g *trustGate) serve(word string, data []byte) {
	g.handle(word, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) })
}

// save writes a file whole, so that the daemon never sees half of it.
func (g *trustGate) save(name string, data []byte) {
	trusttest.Must(0, os.MkdirAll(filepath.Dir(g.Path(name)), 0o755))
	trusttest.Must(0, os.WriteFile(g.Path("draft"), data, 0o644))
	trusttest.Must(0, os.Rename(g.Path("draft"), g.Path(name)))
}

// source adds a source, in whose settings URL stands for the server.
func (g *trustGate) source(name, settings string) {
	g.Sources = append(g.Sources, "{name: "+name+", "+strings.ReplaceAll(settings, "URL", g.url)+"}")
}

// later returns a signing time after the last one.
func (g *trustGate) later() time.Time {
	g.signed = g.signed.Add(time.Second)
	return g.signed
}

// start runs the daemon on sources that are in good order.
func (g *trustGate) start() {
	g.t.Helper()
	g.WriteConfig()
	g.expectOutput(0, "", "sync")
	g.client = g.Start()
}

// expectOutput runs a trust command, and requires its status and some of its output.
func (g *trustGate) expectOutput(status int, words string, args ...string) string {
	g.t.Helper()
	output, got := g.Run(append([]string{"trust"}, args...)...)
	if got != status || !strings.Contains(output, words) {
		g.t.Fatalf("trust %q: want status %d and %q, got %d:\n%.4000s", args, status, words, got, output)
	}
	return output
}

// expectVerdict scans a code, which must differ from the one before it.
func (g *trustGate) expectVerdict(what, code, reason string) gatetest.Event {
	g.t.Helper()
	g.Scan(code)
	verdict := g.client.Verdict()
	if verdict.Reason != reason {
		g.t.Errorf("%s: want %s, got %s: %s", what, reason, verdict.Reason, verdict.Message)
	}
	return verdict
}

// problem waits until the gate's status has a problem with these words.
func (g *trustGate) problem(words string) gatetest.Event {
	g.t.Helper()
	return g.Connect().Status(func(status gatetest.Event) bool { return strings.Contains(strings.Join(status.Problems, "\n"), words) })
}

// revoked returns the number of revocations that the status shows for each source.
func (g *trustGate) revoked() map[string]int {
	var report struct {
		Sources []struct {
			Name    string `json:"name"`
			Revoked int    `json:"revoked"`
		} `json:"sources"`
	}
	trusttest.Must(0, json.Unmarshal([]byte(g.expectOutput(0, "synced_at", "status", "--json")), &report))
	counts := map[string]int{}
	for _, s := range report.Sources {
		counts[s.Name] = s.Revoked
	}
	return counts
}

func (g *trustGate) dcc(by *specimen.Signer) (code, id string) {
	content := specimen.DCCVaccination(2, 2, g.now.AddDate(0, -2, 0))
	return trusttest.Must(by.DCC(content, g.now.Add(-time.Hour), g.now.AddDate(1, 0, 0))), content["v"].([]specimen.Object)[0]["ci"].(string)
}

func (g *trustGate) dccOf(by *specimen.Signer) string {
	code, _ := g.dcc(by)
	return code
}

func (g *trustGate) sealOf(by *specimen.Signer) string {
	return trusttest.Must(by.VDSNC(specimen.VDSNCVaccination(g.now.AddDate(1, 0, 0), g.now.AddDate(0, -3, 0), g.now.AddDate(0, -2, 0))))
}

func (g *trustGate) cardOf(by *specimen.CardKey, rid string) string {
	doses := []specimen.Object{specimen.Immunization("208", g.now.AddDate(0, -3, 0)), specimen.Immunization("208", g.now.AddDate(0, -2, 0))}
	return trusttest.Must(by.SHC(by.Claims(g.now.AddDate(0, -1, 0), rid, doses...)))
}

func (g *trustGate) crl(by *specimen.Signer, revoked ...*specimen.Signer) []byte {
	return trusttest.Must(by.CRL(g.later(), g.now.AddDate(1, 0, 0), revoked...))
}

// cardJWK returns the key as its issuer's directory lists it.
func cardJWK(key *specimen.CardKey) trusttest.Object {
	var directory struct {
		Issuers []struct {
			Keys []trusttest.Object `json:"keys"`
		} `json:"issuerInfo"`
	}
	trusttest.Must(0, json.Unmarshal(trusttest.Must(key.Directory()), &directory))
	return directory.Issuers[0].Keys[0]
}

// serviceEntry is a place in a verifier service's updates. One with no
// certificate is where a withdrawn signer was.
type serviceEntry struct {
	kid         string
	certificate []byte
}

// serviceOf serves the entries under the tokens from first+1 on. At a withdrawn
// one it answers 204, with its token if steps.
func serviceOf(first int, steps bool, entries ...serviceEntry) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		kids := []string{}
		for _, e := range entries {
			if e.certificate != nil {
				kids = append(kids, e.kid)
			}
		}
		token, _ := strconv.Atoi(r.Header.Get("X-RESUME-TOKEN"))
		next := max(token-first, 0)
		if next < len(entries) && (steps || entries[next].certificate != nil) {
			w.Header().Set("X-KID", entries[next].kid)
			w.Header().Set("X-RESUME-TOKEN", strconv.Itoa(first+next+1))
		}
		switch {
		case r.URL.Path == "/signercertificateStatus":
			_, _ = w.Write(trusttest.JSON(kids))
		case next >= len(entries) || entries[next].certificate == nil:
			w.WriteHeader(http.StatusNoContent)
		default:
			_, _ = w.Write([]byte(trusttest.Base64(entries[next].certificate)))
		}
	}
}

// keyList is a source of keys, reduced to what all types share.
type keyList struct {
	name string
	// publish lists the first so many of its four members: each under its own
	// key id, or all under that of the member "as".
	publish func(count, as int)
	// code returns a new code that a member has signed.
	code func(member int) string
}

const ownKeyIDs = -1

// keyLists adds a source of each type that brings keys, and publishes all of each.
func (g *trustGate) keyLists() []keyList {
	// four returns members, and a function that yields each listed one with the one whose id it bears.
	four := func(one func(i int) *specimen.Signer) ([]*specimen.Signer, func(count, as int, visit func(i, id int))) {
		return []*specimen.Signer{one(0), one(1), one(2), one(3)}, func(count, as int, visit func(i, id int)) {
			for i := range count {
				visit(i, map[bool]int{true: i, false: as}[as == ownKeyIDs])
			}
		}
	}
	anchor, gateway := trusttest.CA("UN", "anchor"), trusttest.NewGateway()
	member := gateway.Join("UT")
	dsc := func(int) *specimen.Signer { return trusttest.Issue(member.CSCA, specimen.DCCSigner("DSC")) }
	kid := func(s *specimen.Signer) string { return trusttest.Base64(s.KeyID()) }
	g.save("anchor.pem", anchor.PEM())
	g.save("gateway.pem", gateway.Anchor.PEM())

	cscas, each := four(func(int) *specimen.Signer { return trusttest.CA("UT", "listed CSCA") })
	g.source("cscas", "type: master-list, anchors: anchor.pem, url: URL/cscas")
	lists := []keyList{{"cscas", func(count, as int) {
		var listed [][]byte
		each(count, as, func(i, id int) {
			c := *cscas[i].Certificate
			c.SubjectKeyId = cscas[id].Certificate.SubjectKeyId
			listed = append(listed, trusttest.Must(x509.CreateCertificate(rand.Reader, &c, &c, c.PublicKey, cscas[i].Key)))
		})
		g.serve("cscas", trusttest.MasterList(trusttest.ListSigner(anchor), g.later(), listed...))
	}, func(i int) string { return g.sealOf(trusttest.Issue(cscas[i], specimen.BarcodeSigner("01"))) }}}

	europeans, _ := four(dsc)
	authorities := slices.Clone(gateway.Entries)
	g.handle("eu", gateway.ServeHTTP)
	g.source("eu", "type: dcc-gateway, anchors: gateway.pem, url: URL/eu")
	lists = append(lists, keyList{"eu", func(count, as int) {
		gateway.Change(func() {
			// A CSCA comes and goes at each change, which must not hide a loss of signers.
			gateway.Entries = append(slices.Clone(authorities), trusttest.NewEntry("CSCA", trusttest.CA("DE", "CSCA"), gateway.Anchor))
			each(count, as, func(i, id int) {
				entry := trusttest.NewEntry("DSC", europeans[i], member.Upload)
				entry.KID = kid(europeans[id])
				gateway.Entries = append(gateway.Entries, entry)
			})
		})
	}, func(i int) string { return g.dccOf(europeans[i]) }})

	nationals, _ := four(dsc)
	token := 0
	g.source("national", "type: dcc-service, url: URL/national")
	lists = append(lists, keyList{"national", func(count, as int) {
		var entries []serviceEntry
		each(count, as, func(i, id int) {
			entries = append(entries, serviceEntry{kid(nationals[id]), nationals[i].Certificate.Raw})
		})
		token += 10
		g.handle("national", serviceOf(token, false, entries...))
	}, func(i int) string { return g.dccOf(nationals[i]) }})

	global, _ := four(dsc)
	g.source("who", "type: did, anchors: anchor.pem, url: URL/who")
	lists = append(lists, keyList{"who", func(count, as int) {
		var entries []trusttest.Listed
		each(count, as, func(i, id int) {
			entries = append(entries, trusttest.Listed{Certificate: global[i].Certificate.Raw, KID: kid(global[id]), Domain: "ICVP", Usage: "DSC"})
		})
		g.serve("who", trusttest.JSON(trusttest.GDHCN(anchor.Key, "did:web:who.invalid:v2:trustlist", g.later(), entries...)))
	}, func(i int) string {
		return trusttest.Must(global[i].ICVP(specimen.ICVPVaccination(g.now.AddDate(0, -2, 0), g.now.AddDate(1, 0, 0)), g.now.AddDate(0, -2, 0)))
	}})

	const did = "did:elsi:VATUT-LISTED"
	labs, _ := four(dsc)
	g.source("labs", "type: did, dids: ['"+did+"'], resolver: URL/labs")
	lists = append(lists, keyList{"labs", func(count, as int) {
		keys := []trusttest.Object{}
		each(count, as, func(i, id int) {
			keys = append(keys, trusttest.Object{"id": fmt.Sprint(did, "#", id), "publicKeyJwk": trusttest.JWK(labs[i], "")})
		})
		g.serve("labs", trusttest.JSON(trusttest.Object{"payload": trusttest.Object{"id": did, "publicKey": keys}}))
	}, func(i int) string {
		key := &specimen.DIDKey{DID: did, Name: strconv.Itoa(i), Key: labs[i].Key}
		return trusttest.Must(key.JWT(key.Vaccination(2, 2, g.now.AddDate(0, -2, 0), g.now.AddDate(1, 0, 0))))
	}})

	clinics, _ := four(dsc)
	card := func(i int) *specimen.CardKey {
		return &specimen.CardKey{Issuer: "https://clinic.invalid", Key: clinics[i].Key}
	}
	g.source("cards", "type: shc-directory, url: URL/cards")
	lists = append(lists, keyList{"cards", func(count, as int) {
		keys := []trusttest.Object{}
		each(count, as, func(i, id int) { keys = append(keys, trusttest.JWK(clinics[i], cardJWK(card(id))["kid"].(string))) })
		g.serve("cards", trusttest.JSON(trusttest.Object{
			"time": g.later(), "issuerInfo": []trusttest.Object{{"issuer": trusttest.Object{"iss": card(0).Issuer}, "keys": keys}},
		}))
	}, func(i int) string { return g.cardOf(card(i), "r") }})

	// A CRED issuer's keys always share its one id.
	creds := []*specimen.CREDKey{specimen.NewCREDKey("K.INVALID"), specimen.NewCREDKey("K.INVALID"), specimen.NewCREDKey("K.INVALID"), specimen.NewCREDKey("K.INVALID")}
	g.source("creds", "type: cred-keys, keys: [{id: K.INVALID, types: DGC.VAX, url: URL/creds}]")
	lists = append(lists, keyList{"creds", func(count, as int) {
		var published bytes.Buffer
		each(count, as, func(i, _ int) { published.Write(creds[i].PEM()) })
		g.serve("creds", published.Bytes())
	}, func(i int) string {
		return creds[i].CRED("DGC.VAX", 1, specimen.CREDVaccination(2, 2, g.now.AddDate(0, -2, 0))...)
	}})

	for _, list := range lists {
		list.publish(4, ownKeyIDs)
	}
	return lists
}
