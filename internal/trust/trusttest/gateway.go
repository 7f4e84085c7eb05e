package trusttest

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
)

// Entry is an entry of the EU gateway's trust list.
type Entry struct {
	KID        string `json:"kid"`
	Timestamp  string `json:"timestamp"`
	Country    string `json:"country"`
	Type       string `json:"certificateType"`
	Thumbprint string `json:"thumbprint"`
	Signature  string `json:"signature"`
	RawData    string `json:"rawData"`
}

// signedAt is before any clock that a test runs by.
var signedAt = time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC)

// NewEntry lists a certificate under its own country, as signed by a key.
func NewEntry(kind string, subject, by *specimen.Signer) Entry {
	raw := subject.Certificate.Raw
	sum := sha256.Sum256(raw)
	return Entry{
		KID: Base64(sum[:8]), Timestamp: "2021-06-01T00:00:00+02:00", Country: subject.Certificate.Subject.Country[0], Type: kind,
		Thumbprint: hex.EncodeToString(sum[:]), Signature: Base64(CMS(by, raw, signedAt, true)), RawData: Base64(raw),
	}
}

// Batch is a revocation batch, with its row in the gateway's list.
type Batch struct {
	ID      string    `json:"batchId"`
	Country string    `json:"country"`
	Date    time.Time `json:"date"`
	Deleted bool      `json:"deleted"`
	CMS     string    `json:"-"`
}

// Member is a state's keys.
type Member struct {
	Country      string
	CSCA, Upload *specimen.Signer
}

// Signer makes a DSC and its entry.
func (m *Member) Signer(name string) (*specimen.Signer, Entry) {
	s := Issue(m.CSCA, specimen.DCCSigner(name))
	return s, NewEntry("DSC", s, m.Upload)
}

// Batch signs a batch that revokes what has these hashes.
func (m *Member) Batch(id, kid, hashType string, hashes ...string) Batch {
	entries := make([]struct {
		Hash string `json:"hash"`
	}, len(hashes))
	for i, hash := range hashes {
		entries[i].Hash = hash
	}
	content := JSON(Object{"country": m.Country, "expires": "2190-01-01T00:00:00Z", "kid": kid, "hashType": hashType, "entries": entries})
	return Batch{ID: id, Country: m.Country, Date: time.Date(2022, 1, 1, 0, 0, 0, 0, time.UTC), CMS: Base64(CMS(m.Upload, content, signedAt, false))}
}

// Rule signs a rule.
func (m *Member) Rule(rule []byte) string { return Base64(CMS(m.Upload, rule, signedAt, false)) }

// Hash returns the revocation hash of a signature or an identifier.
func Hash(data string) string {
	sum := sha256.Sum256([]byte(data))
	return Base64(sum[:16])
}

// Gateway serves the routes of the EU DCC Gateway. While it serves, its fields
// are changed only within Change.
type Gateway struct {
	Anchor    *specimen.Signer
	Entries   []Entry
	Batches   []Batch             // by date
	Rules     map[string][]string // signed, by country
	ValueSets map[string][]byte
	// MaxPage and MaxRows bound a page of entries and of batches.
	MaxPage, MaxRows int

	mu sync.RWMutex
}

// NewGateway returns a gateway with a new anchor and no members.
func NewGateway() *Gateway {
	return &Gateway{Anchor: CA("EU", "trust anchor"), Rules: map[string][]string{}, ValueSets: map[string][]byte{}, MaxPage: 1000, MaxRows: 1000}
}

// Join lists a new member's CSCA and upload certificate.
func (g *Gateway) Join(country string) *Member {
	m := &Member{country, CA(country, "CSCA"), CA(country, "upload")}
	g.Change(func() {
		g.Entries = append(g.Entries, NewEntry("CSCA", m.CSCA, g.Anchor), NewEntry("UPLOAD", m.Upload, g.Anchor))
	})
	return m
}

// Change makes a change between requests.
func (g *Gateway) Change(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
	slices.SortStableFunc(g.Entries, func(a, b Entry) int { return strings.Compare(a.KID, b.KID) })
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mu.RLock()
	status, body := g.respond(r)
	g.mu.RUnlock()
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

func (g *Gateway) respond(r *http.Request) (status int, body []byte) {
	switch route, rest, _ := strings.Cut(r.URL.Path[1:], "/"); {
	case route == "trustList":
		return http.StatusOK, JSON(g.page(r, rest))
	case route == "countrylist":
		return http.StatusOK, JSON(append([]string{}, slices.Sorted(maps.Keys(g.Rules))...))
	case route == "rules":
		rules := Object{}
		for i, cms := range g.Rules[rest] {
			rules["GR-"+rest+"-"+strconv.Itoa(i)] = []Object{{"version": "1.0.0", "cms": cms}}
		}
		return http.StatusOK, JSON(rules)
	case route == "valuesets" && rest == "":
		return http.StatusOK, JSON(append([]string{}, slices.Sorted(maps.Keys(g.ValueSets))...))
	case route == "valuesets" && g.ValueSets[rest] != nil:
		return http.StatusOK, g.ValueSets[rest]
	case route == "revocation-list" && rest == "":
		return g.rows(r)
	case route == "revocation-list":
		if i := slices.IndexFunc(g.Batches, func(b Batch) bool { return b.ID == rest }); i >= 0 && g.Batches[i].Deleted {
			return http.StatusGone, nil
		} else if i >= 0 && r.Header.Get("Accept") == "application/cms-text" {
			return http.StatusOK, []byte(g.Batches[i].CMS)
		}
	}
	return http.StatusNotFound, nil
}

func (g *Gateway) page(r *http.Request, kind string) []*Entry {
	number, _ := strconv.Atoi(r.FormValue("page"))
	size, err := strconv.Atoi(r.FormValue("pagesize"))
	if err != nil || size > g.MaxPage {
		size = g.MaxPage
	}
	page, skip := []*Entry{}, number*size
	for i := 0; i < len(g.Entries) && len(page) < size; i++ {
		if g.Entries[i].Type != kind && kind != "" {
			continue
		}
		if skip--; skip < 0 {
			page = append(page, &g.Entries[i])
		}
	}
	return page
}

func (g *Gateway) rows(r *http.Request) (status int, body []byte) {
	since, err := time.Parse(time.RFC3339, r.Header.Get("If-Modified-Since"))
	if err != nil {
		return http.StatusBadRequest, nil
	}
	first := slices.IndexFunc(g.Batches, func(b Batch) bool { return b.Date.After(since) })
	if first < 0 {
		return http.StatusNoContent, nil
	}
	later := g.Batches[first:]
	return http.StatusOK, JSON(Object{"more": len(later) > g.MaxRows, "batches": later[:min(len(later), g.MaxRows)]})
}
