package model

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/formats"
)

// Values that a later version may define.
const (
	eighthRole  Role    = 1 << 7
	laterRole   Role    = 1 << 20
	laterFormat Formats = 1 << 20
)

// released has the fields as a released gate declares them.
type released struct {
	Role uint8 `cbor:"9,keyasint,omitempty"`
	For  uint8 `cbor:"7,keyasint,omitempty"`
}

func TestRolesAsEachVersionReadsThem(t *testing.T) {
	for role, want := range map[Role]uint8{
		0: 0, HC1: 1, HC1 | CSCA: 3, CA: 4, Barcode: 8, CRED: 16, DID: 32, JWKS: 64,
		eighthRole: 0, laterRole: 0, Barcode | eighthRole: 8, 1 << 31: 0,
	} {
		data := Marshal(Part{Keys: []Key{{Role: role}}})
		var old map[int][]released
		var part Part
		if err := Unmarshal(data, &old); err != nil || old[1][0].Role != want {
			t.Errorf("a released gate reads role %#x as %#x, want %#x: %v", role, old[1][0].Role, want, err)
		}
		if err := Unmarshal(data, &part); err != nil || part.Keys[0].Role != role {
			t.Errorf("role %#x comes back as %#x: %v", role, part.Keys[0].Role, err)
		}
	}
}

func TestLimitsAsEachVersionReadsThem(t *testing.T) {
	for limit, want := range map[Formats]uint8{
		0: 0, FormatsOf("dcc"): 1, FormatsOf("vds-nc", "icvp"): 34, FormatsOf("unknown"): 128,
		1 << 6: 64, 1 << 8: 128, laterFormat: 128, laterFormat | FormatsOf("cred"): 4,
	} {
		data := Marshal(Ref{For: limit})
		var old released
		var ref Ref
		if err := Unmarshal(data, &old); err != nil || old.For != want {
			t.Errorf("a released gate reads limit %#x as %#x, want %#x: %v", limit, old.For, want, err)
		}
		if err := Unmarshal(data, &ref); err != nil || ref.For != limit {
			t.Errorf("limit %#x comes back as %#x: %v", limit, ref.For, err)
		}
	}
}

func TestALimitTooWideToHoldAllowsNothing(t *testing.T) {
	var ref Ref
	must(0, Unmarshal(Marshal(map[int]uint64{7: 128, 12: 1 << 50}), &ref))
	if ref.For.Allows(FormatsOf(formats.Names()...)) {
		t.Errorf("the limit is read as %#x", ref.For)
	}
}

// A part is addressed by its hash, so known roles must keep their bytes.
func TestAKnownRoleIsEncodedAsReleased(t *testing.T) {
	want := must(hex.DecodeString("a10181" + "a4" + "014101" + "025820" + Hash{}.String() + "0910" + "0af5"))
	if got := Marshal(&Part{Keys: []Key{{DER: []byte{1}, Role: CRED, Bare: true}}}); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestEachFormatHasABitAndARole(t *testing.T) {
	for _, name := range formats.Names() {
		f := FormatsOf(name)
		if !slices.Equal(f.Names(), []string{name}) || f&forNothing != 0 || RolesFor(name).Formats()&f == 0 {
			t.Errorf("%s is the set %#x, signed in the roles %#x", name, f, RolesFor(name))
		}
	}
}
