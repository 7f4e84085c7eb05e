package inflate

import (
	"bytes"
	"compress/zlib"
	"errors"
	"testing"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/platform/limits"
)

// compress uses the standard library, and not the one that is under test.
func compress(t *testing.T, data []byte) []byte {
	var out bytes.Buffer
	writer := zlib.NewWriter(&out)
	_, err := writer.Write(data)
	if err := errors.Join(err, writer.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestInflate(t *testing.T) {
	text, largest := []byte("a barcode's payload"), make([]byte, limits.Inflated)
	stream, bomb := compress(t, text), compress(t, make([]byte, limits.Inflated+1))
	raw := func(stream []byte) []byte { return stream[2 : len(stream)-4] }
	wrongChecksum := bytes.Clone(stream)
	wrongChecksum[len(stream)-1] ^= 1
	const tooLarge = "it inflates past the limit of 256 KiB"
	// Good streams follow bad ones, since readers are reused.
	for _, c := range []struct {
		name     string
		inflate  func([]byte) ([]byte, error)
		in, want []byte
		fault    string
	}{
		{"empty", Zlib, nil, nil, "it is cut short"},
		{"not compressed", Zlib, text, nil, "the data is not compressed"},
		{"truncated", Zlib, stream[:10], nil, "it is cut short"},
		{"wrong checksum", Zlib, wrongChecksum, nil, "the compressed data is damaged"},
		{"whole", Zlib, stream, text, ""},
		{"past the limit", Zlib, bomb, nil, tooLarge},
		{"at the limit", Zlib, compress(t, largest), largest, ""},
		{"raw, reserved block type", Raw, []byte{7, 0, 0}, nil, "the compressed data is damaged"},
		{"raw, past the limit", Raw, raw(bomb), nil, tooLarge},
		{"raw, whole", Raw, raw(stream), text, ""},
	} {
		got, err := c.inflate(c.in)
		fault := ""
		if err != nil {
			fault = err.Error()
		}
		if !bytes.Equal(got, c.want) || fault != c.fault || scanerr.IsPermanent(err) != (c.fault == tooLarge) {
			t.Errorf("%s: got %d bytes and %q, want %d and %q", c.name, len(got), fault, len(c.want), c.fault)
		}
	}
}
