// Package inflate decompresses a barcode's payload within the size limit.
package inflate

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"

	"github.com/sealgate/sealgate/internal/codec/scanerr"
	"github.com/sealgate/sealgate/internal/platform/limits"
)

// A decompressor has 40 KiB of tables, which take longer to allocate than a
// barcode takes to inflate.
var zlibReaders, rawReaders sync.Pool

// Zlib inflates an RFC 1950 stream.
func Zlib(compressed []byte) ([]byte, error) {
	source := bytes.NewReader(compressed)
	var err error
	reader, reused := zlibReaders.Get().(io.Reader)
	if reused {
		err = reader.(zlib.Resetter).Reset(source, nil)
	} else {
		reader, err = zlib.NewReader(source)
	}
	if err != nil {
		return nil, explain(err)
	}
	defer zlibReaders.Put(reader)
	return readAll(reader, source)
}

// Raw inflates an RFC 1951 stream, which has no header or checksum.
func Raw(compressed []byte) ([]byte, error) {
	reader, reused := rawReaders.Get().(io.Reader)
	if !reused {
		reader = flate.NewReader(nil)
	}
	defer rawReaders.Put(reader)
	source := bytes.NewReader(compressed)
	if err := reader.(flate.Resetter).Reset(source, nil); err != nil {
		return nil, explain(err)
	}
	return readAll(reader, source)
}

// readAll inflates source through reader. The stream must end where source does.
func readAll(reader io.Reader, source *bytes.Reader) ([]byte, error) {
	out := bytes.NewBuffer(make([]byte, 0, source.Size()*3/2+bytes.MinRead))
	if _, err := out.ReadFrom(io.LimitReader(reader, limits.Inflated+1)); err != nil {
		return nil, explain(err)
	}
	if out.Len() > limits.Inflated {
		return nil, scanerr.Permanent(fmt.Errorf("it inflates past the limit of %d KiB", limits.Inflated>>10))
	}
	if source.Len() > 0 {
		return nil, errors.New("there are bytes after its end")
	}
	return out.Bytes(), nil
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return errors.New("it is cut short")
	case errors.Is(err, zlib.ErrHeader):
		return errors.New("the data is not compressed")
	}
	return errors.New("the compressed data is damaged")
}
