package ledger

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
)

// The hashes are those of SafeIsland's documentation, and the selectors those of its contracts.
func TestHashes(t *testing.T) {
	for _, c := range [][2]string{
		{NameHash("").String(), "0x" + strings.Repeat("0", 64)},
		{NameHash("ala").String(), "0x83416d94217b0e1f33b0bd90db32d39c1e3fe460663d6a2729b95a625d955256"},
		{NameHash("in2.ala").String(), "0x070367e046071de6f997afae8bafad2835a694ad3b78d8950e9128b72d55352c"},
		{DIDHash("did:elsi:VATES-B60645900").String(), "0x15286a71146b1b535b7acf93c90489e890a73e9886f647ad5a497ed5b7a52900"},
		{hex.EncodeToString(EncodeCall("AlaDIDPublicEntity(bytes32)")), "fe171107"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestAddress(t *testing.T) {
	const redT = "0xDA17f4AE64797A1898058E8A0fE480f714Ee2be3"
	for text, fault := range map[string]string{
		redT: "", strings.ToLower(redT): "", strings.ToUpper(redT): "", " " + redT + "\n": "",
		strings.Replace(redT, "17", "71", 1): "checksum", redT[2:]: "40 hex", redT[:40]: "40 hex", "": "40 hex",
	} {
		var a Address
		err := a.UnmarshalText([]byte(text))
		if wantFault(t, err, fault); err == nil && a.String() != redT {
			t.Errorf("%q is read as %s", text, a)
		}
	}
}

// wantFault requires an error with these words, or none if they are empty.
func wantFault(t *testing.T, err error, words string) {
	t.Helper()
	if (err == nil) != (words == "") || err != nil && !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want %q", err, words)
	}
}

func TestDecodeRefusesWhatIsOutOfRange(t *testing.T) {
	huge := Hash{0: 1, 31: 32}
	for name, c := range map[string]struct {
		data []byte
		into any
	}{
		"no data":                     {nil, new(Hash)},
		"a short word":                {make([]byte, 31), new(Hash)},
		"a number over 64 bits":       {huge[:], new(uint64)},
		"an address over 160 bits":    {huge[:], new(Address)},
		"a bool of 2":                 {Encode(uint64(2)), new(bool)},
		"a bool with high bits":       {Encode(uint64(257)), new(bool)},
		"an offset at the end":        {Encode(uint64(32)), new(string)},
		"an offset over 64 bits":      {Encode(huge, uint64(0)), new(string)},
		"an offset that wraps in int": {Encode(uint64(1<<32+32), uint64(0)), new(string)},
		"a length past the end":       {Encode(uint64(32), uint64(33), Hash{}), new(string)},
		"a length that wraps":         {Encode(uint64(32), uint64(1<<64-1), Hash{}), new(string)},
	} {
		if decodeResults(c.data, c.into) == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestDecodeAnswer(t *testing.T) {
	for answer, fault := range map[string]string{
		`{"jsonrpc":"2.0","id":1,"result":"0x137608dd5a"}`:   "",
		`{"id":1,"result":"0x137608dd5a","error":null}`:      "",
		`{"id":2,"result":"0x1"}`:                            "another request",
		`{"id":1,"result":null}`:                             "no such block",
		`{"id":1,"result":1}`:                                "not of the form",
		`{"id":1,"result":"0x"}`:                             "not of the form",
		`{"id":1,"result":"0x10000000000000000"}`:            "not of the form",
		`{"id":1,"result":"0x1","result":"0x2"}`:             "not JSON-RPC",
		`{"id":1}`:                                           "not JSON-RPC",
		`<html>`:                                             "not JSON-RPC",
		`{"id":null,"error":{"code":3,"message":"\u001b!"}}`: `error 3: \x1b!`,
	} {
		var id Quantity
		err := decodeAnswer([]byte(answer), &id)
		if wantFault(t, err, fault); err == nil && id != 0x137608dd5a {
			t.Errorf("%s is read as %d", answer, id)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Encode(Hash{1}, "lab.ala", `{"id":"did:elsi:VATUT-SPECIMEN1"}`, true, uint64(7), Address{2}))
	f.Add(make([]byte, 6*wordSize))
	f.Fuzz(func(t *testing.T, data []byte) {
		type values struct {
			hash           Hash
			name, document string
			active         bool
			number         uint64
			address        Address
		}
		decode := func(data []byte) (v values, err error) {
			err = decodeResults(data, &v.hash, &v.name, &v.document, &v.active, &v.number, &v.address)
			return v, err
		}
		v, err := decode(data)
		if err != nil {
			return
		}
		if again, err := decode(Encode(v.hash, v.name, v.document, v.active, v.number, v.address)); err != nil || again != v {
			t.Fatalf("%+v comes back as %+v, %v", v, again, err)
		}
	})
}

func FuzzAnswer(f *testing.F) {
	block, _ := json.Marshal(Block{Number: 16, Hash: Hash{1}, StateRoot: Hash{2}, Timestamp: 1 << 63})
	f.Add([]byte(`{"id":1,"result":` + string(block) + `}`))
	f.Add([]byte(`{"id":1,"result":"0x00ff"}`))
	f.Add([]byte(`{"id":1,"result":"0xDA17f4AE64797A1898058E8A0fE480f714Ee2be3"}`))
	f.Add([]byte(`{"id":1,"error":{"code":3,"message":"execution reverted\n"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, result := range []any{new(Block), new(Bytes), new(Quantity), new(Hash), new(Address)} {
			err := decodeAnswer(data, result)
			if refusal, ok := errors.AsType[*RefusalError](err); ok && strings.ContainsAny(refusal.Error(), "\x1b\r\n") {
				t.Fatalf("the error has a control character: %q", refusal)
			}
			if err != nil {
				continue
			}
			first, _ := json.Marshal(result)
			err = json.Unmarshal(first, result)
			if second, _ := json.Marshal(result); err != nil || !bytes.Equal(first, second) {
				t.Fatalf("%s comes back as %s, %v", first, second, err)
			}
		}
	})
}
