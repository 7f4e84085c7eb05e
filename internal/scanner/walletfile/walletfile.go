// Package walletfile finds the codes in the files that travellers are sent for a phone's wallet:
// .pkpass, .pkpasses and .smart-health-card. It knows them by their content.
//
// A file is only a wrapping. A pass's own signature is not checked, and each code is
// verified like any scan. The package runs no other program, and builds for WebAssembly.
package walletfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	// maxListBytes bounds a file that lists credentials.
	maxListBytes = 8 * limits.Scan
	maxCodes     = 256
)

// ErrTooLarge is in the error for a file that is over a limit.
var ErrTooLarge = errors.New("the limit")

// A Code is one barcode that a wallet would draw for the file.
type Code struct {
	// Data is what a scanner would read from it.
	Data []byte
	// Text is the same as UTF-8.
	Text string
	// Symbology is "qr", "aztec" or "pdf417".
	Symbology string
}

// Is reports whether data starts as a file that Read is for. It is true of any zip that is not
// itself a barcode's content.
func Is(data []byte) bool { return IsArchive(data) || listFormat(data) != nil }

// Read returns each different code in a file, and an error if there is none.
func Read(data []byte) (codes []Code, err error) {
	if IsArchive(data) {
		codes, err = readArchive(data)
	} else if format := listFormat(data); format != nil {
		codes, err = readList(data, format)
	} else {
		err = errors.New("not a wallet pass or a health card file")
	}
	if err != nil {
		return nil, err
	}
	if len(codes) > maxCodes {
		return nil, fmt.Errorf("the file has more codes than %w of %d", ErrTooLarge, maxCodes)
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(codes, func(code Code) bool {
		repeated := seen[code.Text]
		seen[code.Text] = true
		return repeated
	}), nil
}

// Codes is Read for a caller that needs only the content.
func Codes(data []byte) (contents [][]byte, err error) {
	codes, err := Read(data)
	for _, code := range codes {
		contents = append(contents, code.Data)
	}
	return contents, err
}

var memberName = regexp.MustCompile(`"(\w+)"\s*:`)

// listFormat returns the format whose own file data is, or nil. The file may be damaged.
func listFormat(data []byte) *formats.Format {
	text := bytes.TrimSpace(textfile.UTF8(data[:min(len(data), limits.Scan)]))
	if len(text) == 0 || !strings.Contains("{/`", string(text[:1])) {
		return nil
	}
	if text = standardJSON(text); !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return nil
	}
	for _, match := range memberName.FindAllSubmatch(text, -1) {
		for _, format := range formats.All() {
			if format.File != nil && format.File.Member == string(match[1]) {
				return format
			}
		}
	}
	return nil
}

func readList(data []byte, format *formats.Format) (codes []Code, err error) {
	if len(data) > maxListBytes {
		return nil, fmt.Errorf("the %s file is larger than %w of %d KiB", format.Title, ErrTooLarge, maxListBytes>>10)
	}
	file, err := parseObject(data)
	if err != nil {
		return nil, fmt.Errorf("the %s file %w; download it again", format.Title, err)
	}
	for i, entry := range asList(file[format.File.Member]) {
		var text string
		if json.Unmarshal(entry, &text, lenient) != nil {
			return nil, fmt.Errorf("entry %d of %q is not text, so this is no %s file", i+1, format.File.Member, format.Title)
		}
		code := []byte(strings.Join(strings.Fields(text), "")) // a mail program may have wrapped it
		if !format.HasPrefix(code) {
			code = append([]byte(format.Prefix), format.File.Encode(string(code))...)
		}
		codes = append(codes, Code{Data: code, Text: string(code), Symbology: "qr"})
	}
	if len(codes) == 0 {
		return nil, fmt.Errorf("the %s file holds no card; download it again", format.Title)
	}
	return codes, nil
}
