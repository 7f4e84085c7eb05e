package source

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/weburl"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// ledgerTimeout limits a whole sync, which a node could otherwise draw out one slow answer at a time.
const ledgerTimeout = 10 * time.Minute

var parentSyntax = regexp.MustCompile(`^[^.\s]+(\.[^.\s]+)*$`)

// Ledger is the issuers under one parent of a SafeIsland registry on an Ethereum network.
type Ledger struct {
	Nodes       []string       `yaml:"nodes"`
	ChainID     uint64         `yaml:"chain_id"`
	Registry    string         `yaml:"registry"`
	Parent      string         `yaml:"parent"`
	DIDs        []string       `yaml:"dids"`
	MaxBlockAge *time.Duration `yaml:"max_block_age"`
	Network     `yaml:",inline"`

	address ledger.Address
}

// Validate is called by package yamlconf.
func (l *Ledger) Validate() error {
	faults := []error{l.validate()}
	fail := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	if len(l.Nodes) == 0 {
		fail("nodes", "none is given; list the addresses of Ethereum nodes that different operators run")
	}
	for i, address := range l.Nodes {
		if err := CheckNode(address, l.Nodes[:i]); err != nil {
			fail(fmt.Sprintf("nodes.%d", i), "%v", err)
		}
	}
	if l.ChainID == 0 {
		fail("chain_id", "none is given; write the network's chain id, such as 83584648538 for Alastria's Red T")
	}
	if l.Registry == "" {
		fail("registry", "none is given; write the address of the registry's contract")
	} else if err := l.address.UnmarshalText([]byte(l.Registry)); err != nil {
		fail("registry", "%v", err)
	}
	if l.Parent == "" {
		l.Parent = ledger.Issuers
	}
	if !parentSyntax.MatchString(l.Parent) {
		fail("parent", "%q is not a name; write one such as issuers or issuers.ala", sanitize.Short(l.Parent))
	} else if l.parentIs(ledger.Verifiers) {
		fail("parent", "verifiers may not sign credentials; name the parent of the issuers")
	}
	for i, id := range l.DIDs {
		if !didSyntax.MatchString(id) {
			fail(fmt.Sprintf("dids.%d", i), "%q is not a DID; write one such as did:elsi:VATES-B60645900, with no #key", sanitize.Short(id))
		}
	}
	if l.MaxBlockAge != nil && *l.MaxBlockAge < time.Second {
		fail("max_block_age", "%v is too short; write a time such as 10m", *l.MaxBlockAge)
	}
	return errors.Join(faults...)
}

// CheckNode checks the address of a ledger's node, which must be another server than those before it.
func CheckNode(address string, before []string) error {
	u, err := url.Parse(address)
	if err != nil || checkURL(address, false) != nil {
		return errors.New("a node's address must start with https://, or with http:// on loopback")
	}
	for _, other := range before {
		if o, err := url.Parse(other); err == nil && weburl.SameServer(u, o) {
			return fmt.Errorf("%s is listed twice, and a node that agrees with itself shows nothing; name another operator's", u.Host)
		}
	}
	return nil
}

func (l *Ledger) parentIs(label string) bool {
	first, _, _ := strings.Cut(l.Parent, ".")
	return strings.EqualFold(first, label)
}

func (l *Ledger) check() ([]string, error) {
	warnings, err := l.Network.check()
	return append(warnings, l.risks()...), err
}

// risks returns the settings that work, but can give a wrong green.
func (l *Ledger) risks() (risks []string) {
	if u, err := url.Parse(l.Nodes[0]); err == nil && len(l.Nodes) == 1 && !isLoopback(u) {
		risks = append(risks, `its only node could invent issuers; add another operator's to "nodes"`)
	}
	if !l.parentIs(ledger.Issuers) && l.DIDs == nil {
		risks = append(risks, fmt.Sprintf(`every entity under %q may sign credentials, even an airport; unless all are issuers, name those in "dids"`, l.Parent))
	}
	return risks
}

// traits leaves the nodes out of the origin, so that replacing one keeps the keys.
func (l *Ledger) traits() Traits {
	return Traits{For: model.FormatsOf("safeisland"), Every: 15 * time.Minute, Origin: l.contract() + " " + l.Parent}
}

func (l *Ledger) contract() string { return fmt.Sprintf("chain %d %s", l.ChainID, l.address) }

func (l *Ledger) applySettings(ref *model.Ref) bool { return l.selects(ref.Name) }

func (l *Ledger) selects(did string) bool { return l.DIDs == nil || slices.Contains(l.DIDs, did) }

// ledgerCursor is what the last sync saw.
type ledgerCursor struct {
	Contract string       `json:"contract"`
	Parent   string       `json:"parent"`
	Block    ledger.Block `json:"block"`
	Entities int          `json:"entities"`
}

// checkFollows refuses a state from before the last sync's. The operator can accept a chain that was
// started again, which has lower numbers at a later time.
func (c *ledgerCursor) checkFollows(run *syncRun) error {
	var last ledgerCursor
	_ = json.Unmarshal(run.LastCursor, &last) // the first sync has none
	if last.Contract != c.Contract {
		return nil
	}
	later := c.Block.Timestamp > last.Block.Timestamp || last.Block.Time().Sub(run.Now) > model.ClockTolerance
	remedy := "; a node is behind or wrong"
	if later {
		remedy = "; if the network was started again, sync with --accept"
	}
	switch {
	case later && run.Accept:
	case c.Block.Number < last.Block.Number:
		return fmt.Errorf("the nodes agree only on a block before %d, which an earlier sync has read%s", last.Block.Number, remedy)
	case c.Block.Number == last.Block.Number && c.Block != last.Block:
		return fmt.Errorf("block %d is not the one that an earlier sync has read%s", last.Block.Number, remedy)
	case c.Parent == last.Parent && c.Entities < last.Entities:
		return fmt.Errorf("%q has %d entities and had %d, although a registry never removes one%s", c.Parent, c.Entities, last.Entities, remedy)
	}
	return nil
}

// Read returns the entities under a parent as a sync would see them, for a resolver. It keeps no
// state, so the caller must refuse a block before its last.
func (l *Ledger) Read(ctx context.Context, parent string) (ledger.Entities, ledger.Block, error) {
	entities, block, err := l.read(ctx, &syncRun{Input: Input{Now: time.Now()}}, parent)
	if parent == l.Parent {
		entities = slices.DeleteFunc(entities, func(e ledger.Entity) bool { return e.DID != "" && !l.selects(e.DID) })
	}
	return entities, block, err
}

func (l *Ledger) read(ctx context.Context, run *syncRun, parent string) (ledger.Entities, ledger.Block, error) {
	chain, disconnect, err := l.connect(run)
	if err != nil {
		return nil, ledger.Block{}, err
	}
	defer disconnect()
	ctx, cancel := context.WithTimeoutCause(ctx, ledgerTimeout, fmt.Errorf("the registry was not read within %v", ledgerTimeout))
	defer cancel()
	view, err := chain.Agree(ctx, run.Now)
	if err != nil {
		return nil, ledger.Block{}, err
	}
	entities, err := view.Entities(ctx, l.address, parent)
	return entities, view.Block, err
}

func (l *Ledger) sync(ctx context.Context, run *syncRun) error {
	run.reportStep("reading the registry")
	entities, block, err := l.read(ctx, run, l.Parent)
	if err != nil {
		return err
	}
	cursor := ledgerCursor{l.contract(), l.Parent, block, len(entities)}
	if err := cursor.checkFollows(run); err != nil {
		return err
	}
	l.addIssuers(run, entities)
	run.result.Notes = append(run.result.Notes, l.risks()...)
	run.result.Cursor, err = json.Marshal(cursor)
	return err
}

// addIssuers makes a part of each trusted entity. One that is suspended or unsound is dropped at once,
// however many there are, and cannot fail the sync for the others.
func (l *Ledger) addIssuers(run *syncRun, entities ledger.Entities) {
	var skipped parse.Document // for its limit on notes
	added := map[string]bool{}
	for i := range entities {
		e := &entities[i]
		if !e.Active || e.DID != "" && !l.selects(e.DID) {
			continue
		}
		document, err := (*parse.Document)(nil), e.Fault
		if err == nil {
			document, err = parse.DID(e.Document, e.DID)
		}
		if err != nil {
			skipped.Note("%s is not trusted: %v", e.Label(), err)
			continue
		}
		run.addPart(e.DID, e.Label(), document)
		added[e.DID] = true
	}
	for _, id := range l.DIDs {
		if entities.Find(id) == nil {
			skipped.Note(`%s is not registered under %q; check "dids"`, id, l.Parent)
		}
	}
	run.result.Notes = skipped.Memo.Notes
	for _, ref := range run.Previous {
		if !added[ref.Name] {
			run.result.Withdrawn = append(run.result.Withdrawn, ref.Name)
		}
	}
}

// Connect returns the chain of the source's nodes, reached with its TLS settings and through any proxy.
func (l *Ledger) Connect() (chain ledger.Chain, disconnect func(), err error) {
	return l.connect(new(syncRun))
}

func (l *Ledger) connect(run *syncRun) (chain ledger.Chain, disconnect func(), err error) {
	web, err := l.client(run, false)
	if err != nil {
		return chain, nil, err
	}
	web.http.CheckRedirect = ledger.NoRedirect
	do := func(request *http.Request) (*http.Response, error) {
		response, err := web.http.Do(request.WithContext(withRedirectChain(request.Context())))
		if err != nil {
			return nil, explain(err)
		}
		if run.compareClocks(response.Header); response.StatusCode != http.StatusOK {
			_ = response.Body.Close()
			return nil, &statusError{response.StatusCode, retryAfter(response.Header)}
		}
		return response, nil
	}
	chain = ledger.Chain{ID: l.ChainID, MaxBlockAge: ledger.DefaultMaxBlockAge}
	if l.MaxBlockAge != nil {
		chain.MaxBlockAge = *l.MaxBlockAge
	}
	for _, address := range l.Nodes {
		chain.Nodes = append(chain.Nodes, ledger.Node{URL: address, Do: do, Timeout: l.Timeout})
	}
	return chain, web.close, nil
}
