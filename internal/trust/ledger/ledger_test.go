package ledger

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/testkit"
)

const (
	redT     = 83584648538
	labDID   = "did:elsi:VATUT-SPECIMEN1"
	otherDID = "did:elsi:VATUT-SPECIMEN2"
)

type request struct {
	Method string           `json:"method"`
	Params []jsontext.Value `json:"params"`
}

type callParams struct {
	To   Address `json:"to"`
	Data Bytes   `json:"data"`
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unmarshal[T any](data []byte) (value T) {
	must(0, json.Unmarshal(data, &value))
	return value
}

// fakeNode answers from tables.
type fakeNode struct {
	chainID            Quantity
	blocks             []Block // the last is the latest
	registry, resolver Address
	answers            map[string]Bytes // by contract and call
	intercept          func(*http.Request) (*http.Response, error)
}

func (f *fakeNode) set(contract Address, call []byte, results ...any) {
	f.answers[string(contract[:])+string(call)] = Encode(results...)
}

func (f *fakeNode) setEntity(at, name, did, document string, active bool) {
	f.set(f.resolver, EncodeCall("AlaDIDPublicEntity(bytes32)", NameHash(at)), DIDHash(did), name, document, active)
}

func (f *fakeNode) setChildren(parent string, names ...string) {
	f.set(f.registry, EncodeCall("numberSubnodes(bytes32)", NameHash(parent)), uint64(len(names)))
	for i, name := range names {
		f.set(f.registry, EncodeCall("subnode(bytes32,uint64)", NameHash(parent), uint64(i)), NameHash(name))
	}
}

func documentOf(did string) string { return fmt.Sprintf(`{"id":%q}`, did) }

func (f *fakeNode) result(r request) any {
	if r.Method == "eth_chainId" {
		return f.chainID
	}
	if r.Method == "eth_getBlockByNumber" && string(r.Params[0]) == `"latest"` {
		return f.blocks[len(f.blocks)-1]
	}
	at := map[string]int{"eth_getBlockByNumber": 0, "eth_call": 1}[r.Method]
	i := slices.IndexFunc(f.blocks, func(b Block) bool { return b.Number == unmarshal[Quantity](r.Params[at]) })
	switch {
	case i < 0:
		return nil
	case r.Method == "eth_getBlockByNumber":
		return f.blocks[i]
	}
	call := unmarshal[callParams](r.Params[0])
	return f.answers[string(call.To[:])+string(call.Data)]
}

func (f *fakeNode) do(r *http.Request) (*http.Response, error) {
	if f.intercept != nil {
		return f.intercept(r)
	}
	answer := must(json.Marshal(map[string]any{"id": requestID, "result": f.result(unmarshal[request](must(io.ReadAll(r.Body))))}))
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(answer))}, nil
}

// read reads a parent through nodes named a, b and so on.
func read(t *testing.T, now time.Time, parent string, nodes ...*fakeNode) (Entities, error) {
	chain := Chain{ID: redT, MaxBlockAge: DefaultMaxBlockAge}
	for i, f := range nodes {
		chain.Nodes = append(chain.Nodes, Node{URL: fmt.Sprintf("https://%c.invalid/token", 'a'+i), Do: f.do})
	}
	view, err := chain.Agree(t.Context(), now)
	if err != nil {
		return nil, err
	}
	return view.Entities(t.Context(), nodes[0].registry, parent)
}

// trusted returns "DID as name" for each trusted entity.
func trusted(all Entities) string {
	var found []string
	for _, e := range all {
		if e.Trusted() {
			found = append(found, e.DID+" as "+e.Name)
		}
	}
	return strings.Join(found, ", ")
}

// exchange is a line of the recording of the original contracts.
type exchange struct {
	Request  request        `json:"request"`
	Response jsontext.Value `json:"response"`
}

func (e exchange) call() callParams { return unmarshal[callParams](e.Request.Params[0]) }

func (e exchange) data() (data Bytes) {
	must(0, decodeAnswer(e.Response, &data))
	return data
}

// recording is indexed by line number.
func recording(t *testing.T) []exchange {
	lines := make([]exchange, 1)
	for line := range bytes.Lines(testkit.ReadShared(t, "testdata/ledger/original-contracts-rpc.jsonl")) {
		lines = append(lines, unmarshal[exchange](line))
	}
	return lines
}

// original returns a node with the recorded answers up to a line, each replacing any earlier one.
func original(lines []exchange, upTo int) *fakeNode {
	f := &fakeNode{chainID: redT, blocks: make([]Block, 1), registry: lines[7].call().To, resolver: lines[3].call().To, answers: map[string]Bytes{}}
	must(0, decodeAnswer(lines[11].Response, &f.blocks[0]))
	for _, e := range lines[1 : upTo+1] {
		if e.Request.Method == "eth_call" {
			call := e.call()
			f.answers[string(call.To[:])+string(call.Data)] = e.data()
		}
	}
	// The recording does not ask about ala, which is no entity. Line 5 is the answer for such a name.
	f.answers[string(f.resolver[:])+string(EncodeCall("AlaDIDPublicEntity(bytes32)", NameHash("ala")))] = lines[5].data()
	return f
}

func TestRecordedAnswersDecode(t *testing.T) {
	lines, lab := recording(t), NameHash("lab.ala")
	for i, e := range lines[1:] {
		if err := decodeAnswer(e.Response, new(jsontext.Value)); err != nil {
			t.Errorf("line %d: %v", i+1, err)
		}
	}
	node := original(lines, 11)
	if b := node.blocks[0]; b.Number != 16 || b.Time().Unix() != 0x6b274e4a || !strings.HasPrefix(b.Hash.String(), "0xe82c40bb") || !strings.HasPrefix(b.StateRoot.String(), "0xef4d140a") {
		t.Errorf("the block is %+v", b)
	}
	document := string(must(read(t, node.blocks[0].Time(), "ala", node))[0].Document)
	if len(document) != 504 || !strings.Contains(document, `"x": "g26u68JGsFUe1rI9Sa5cBZb8iIQW77w4TtRDEqKFYVk"`) {
		t.Errorf("the document is %s", document)
	}
	entity := "AlaDIDPublicEntity(bytes32)"
	for line, c := range map[int]struct {
		call []byte // nil if its argument is not known
		want []any
	}{
		2:  {EncodeCall("nodeFromDID(bytes32)", DIDHash(labDID)), []any{lab}},
		3:  {EncodeCall(entity, lab), []any{DIDHash(labDID), "lab.ala", document, true}},
		4:  {nil, []any{Hash{}}},
		5:  {EncodeCall(entity, Hash{}), []any{Hash{}, "", "", false}},
		6:  {EncodeCall("resolver(bytes32)", lab), []any{Address{}}},
		7:  {EncodeCall("resolver(bytes32)", Hash{}), []any{node.resolver}},
		8:  {EncodeCall("numberSubnodes(bytes32)", NameHash("ala")), []any{uint64(1)}},
		9:  {EncodeCall("subnode(bytes32,uint64)", NameHash("ala"), uint64(0)), []any{lab}},
		10: {EncodeCall("publicKey(bytes32,string)", lab, "k2"), []any{uint64(2), uint64(0x6b274e4a), uint64(0x6b274e4a), `{"kty":"EC"}`, uint64(0)}},
		20: {EncodeCall(entity, lab), []any{DIDHash(labDID), "lab.ala", document, false}},
		22: {nil, []any{DIDHash(labDID), "lab.ala", document, true}},
	} {
		if c.call != nil && !bytes.Equal(c.call, lines[line].call().Data) {
			t.Errorf("line %d: the call is encoded as %x", line, c.call)
		}
		into := make([]any, len(c.want))
		for i, want := range c.want {
			into[i] = reflect.New(reflect.TypeOf(want)).Interface()
		}
		must(0, decodeResults(lines[line].data(), into...))
		for i, want := range c.want {
			if got := reflect.ValueOf(into[i]).Elem().Interface(); got != want {
				t.Errorf("line %d, value %d: got %v, want %v", line, i+1, got, want)
			}
		}
	}
}

func TestTrapsOfTheOriginalContracts(t *testing.T) {
	lines := recording(t)
	const lab = labDID + " as lab.ala"
	for name, c := range map[string]struct {
		upTo   int
		parent string
		change func(*fakeNode)
		want   string
	}{
		"none": {11, "ala", func(*fakeNode) {}, lab},
		"1: a suspended entity registers its DID again as its child": {22, "ala", func(*fakeNode) {}, ""},
		"1: an entity registers another's DID as its child": {11, "ala", func(f *fakeNode) {
			f.setChildren("ala", "lab.ala", "other.ala")
			f.setEntity("other.ala", "other.ala", otherDID, documentOf(otherDID), true)
			f.setChildren("other.ala", "x.other.ala")
			f.setEntity("x.other.ala", "x.other.ala", labDID, documentOf(labDID), true)
			f.set(f.resolver, EncodeCall("nodeFromDID(bytes32)", DIDHash(labDID)), NameHash("x.other.ala"))
		}, lab + ", " + otherDID + " as other.ala"},
		"2: an entity registers a new DID as its child": {11, "ala", func(f *fakeNode) {
			f.setChildren("lab.ala", "x.lab.ala")
			f.setEntity("x.lab.ala", "x.lab.ala", otherDID, documentOf(otherDID), true)
		}, lab},
		"2: the pinned parent is suspended": {20, "lab.ala", func(f *fakeNode) {
			f.setChildren("lab.ala", "x.lab.ala")
			f.setEntity("x.lab.ala", "x.lab.ala", otherDID, documentOf(otherDID), true)
		}, ""},
		"2: a name above the pinned parent is suspended": {20, "x.lab.ala", func(f *fakeNode) {
			f.setEntity("x.lab.ala", "x.lab.ala", "did:x:y", documentOf("did:x:y"), true)
			f.setChildren("x.lab.ala", "y.x.lab.ala")
			f.setEntity("y.x.lab.ala", "y.x.lab.ala", otherDID, documentOf(otherDID), true)
		}, ""},
		"2: two entities claim one DID": {11, "ala", func(f *fakeNode) {
			f.setChildren("ala", "lab.ala", "other.ala")
			f.setEntity("other.ala", "other.ala", labDID, documentOf(labDID), true)
		}, ""},
		"2: one entity is listed twice": {11, "ala", func(f *fakeNode) { f.setChildren("ala", "lab.ala", "lab.ala") }, lab},
		"2: an entity has another's name": {11, "ala", func(f *fakeNode) {
			f.setEntity("lab.ala", "ministry.ala", labDID, documentOf(labDID), true)
		}, labDID + " as "},
		"3: the entity is suspended": {20, "ala", func(*fakeNode) {}, ""},
		"3: the document is another DID's": {11, "ala", func(f *fakeNode) {
			f.setEntity("lab.ala", "lab.ala", labDID, documentOf(otherDID), true)
		}, ""},
		"3: the document has two ids": {11, "ala", func(f *fakeNode) {
			f.setEntity("lab.ala", "lab.ala", labDID, fmt.Sprintf(`{"id":%q,"id":%q}`, otherDID, labDID), true)
		}, ""},
		"4: an airport is under another parent": {11, "ala", func(f *fakeNode) {
			f.setChildren("", "ala", "verifiers")
			f.setChildren("verifiers", "airport.verifiers")
			f.setEntity("airport.verifiers", "airport.verifiers", otherDID, documentOf(otherDID), true)
		}, lab},
	} {
		t.Run(name, func(t *testing.T) {
			node := original(lines, c.upTo)
			c.change(node)
			all, err := read(t, node.blocks[0].Time(), c.parent, node)
			if got := trusted(all); err != nil || got != c.want {
				t.Errorf("trusted are %q, with the error %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestNodesMustAgree(t *testing.T) {
	answer := func(status int, body io.Reader) func(_, b *fakeNode) {
		return func(_, b *fakeNode) {
			b.intercept = func(*http.Request) (*http.Response, error) {
				return &http.Response{StatusCode: status, Body: io.NopCloser(body)}, nil
			}
		}
	}
	for name, c := range map[string]struct {
		change func(a, b *fakeNode)
		fault  string
	}{
		"they agree":             {func(_, _ *fakeNode) {}, ""},
		"one is a block behind":  {func(_, b *fakeNode) { b.blocks = b.blocks[:2] }, ""},
		"one has stalled":        {func(_, b *fakeNode) { b.blocks = b.blocks[:1] }, "node https://b.invalid: its latest block, 1 of"},
		"both are in the future": {func(a, b *fakeNode) { a.blocks[2].Timestamp, b.blocks[2].Timestamp = 1<<63, 1<<63 }, "from now"},
		"another chain":          {func(_, b *fakeNode) { b.chainID = redT & (1<<32 - 1) }, "not 83584648538"},
		"another block hash":     {func(_, b *fakeNode) { b.blocks[2].Hash[1]++ }, "disagree about the latest block"},
		"another state root":     {func(_, b *fakeNode) { b.blocks[2].StateRoot[1]++ }, "disagree about the latest block"},
		"an old block dated now": {func(_, b *fakeNode) { b.blocks[0].Timestamp, b.blocks = b.blocks[2].Timestamp, b.blocks[:1] }, "disagree"},
		"no block hash":          {func(a, b *fakeNode) { a.blocks[2].Hash, b.blocks[2].Hash = Hash{}, Hash{} }, "no hash"},
		"one hides an entity":    {func(_, b *fakeNode) { b.setChildren(Issuers) }, "disagree about what the registry holds"},
		"one hides a suspension": {func(a, _ *fakeNode) { a.setEntity("lab.issuers", "lab.issuers", labDID, documentOf(labDID), false) }, "disagree"},
		"no contract":            {func(a, b *fakeNode) { a.answers, b.answers = nil, nil }, "no contract answers"},
		"endless entities": {func(a, b *fakeNode) {
			a.set(a.registry, EncodeCall("numberSubnodes(bytes32)", NameHash(Issuers)), uint64(1<<32))
			b.answers = a.answers
		}, "more than the limit"},
		"a redirect":   {answer(http.StatusFound, http.NoBody), "302 Found"},
		"a huge reply": {answer(http.StatusOK, bytes.NewReader(make([]byte, 2*maxAnswer))), "larger than"},
		"silence": {func(_, b *fakeNode) {
			b.intercept = func(r *http.Request) (*http.Response, error) {
				<-r.Context().Done()
				return nil, r.Context().Err()
			}
		}, "node https://b.invalid: no complete answer within 30s"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a := fakeNode{chainID: redT, registry: Address{1}, resolver: Address{2}, answers: map[string]Bytes{}}
				for i, age := range []time.Duration{time.Hour, time.Minute, 0} {
					a.blocks = append(a.blocks, Block{Quantity(i + 1), Hash{byte(i + 1)}, Hash{byte(i + 1)}, Quantity(time.Now().Add(-age).Unix())})
				}
				a.set(a.registry, EncodeCall("resolver(bytes32)", Hash{}), a.resolver)
				a.set(a.resolver, EncodeCall("AlaDIDPublicEntity(bytes32)", NameHash(Issuers)), Hash{}, "", "", false)
				a.setChildren(Issuers, "lab.issuers")
				a.setEntity("lab.issuers", "lab.issuers", labDID, documentOf(labDID), true)
				b := a
				b.blocks, b.answers = slices.Clone(a.blocks), maps.Clone(a.answers)
				c.change(&a, &b)
				all, err := read(t, time.Now(), Issuers, &a, &b)
				if wantFault(t, err, c.fault); (trusted(all) != "") != (c.fault == "") || strings.Contains(fmt.Sprint(err), "token") {
					t.Errorf("trusted are %q, with the error %v", trusted(all), err)
				}
			})
		})
	}
}
