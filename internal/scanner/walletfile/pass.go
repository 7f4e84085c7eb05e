package walletfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	// maxUnpacked bounds all the files of an archive, with those of the passes inside it.
	maxUnpacked = 64 << 20
	maxPasses   = 32
)

// ErrNoPass is the error for a zip of some other kind.
var ErrNoPass = errors.New("the zip is no wallet pass, since it has no pass.json; unpack it and give the file with the code")

var passName = regexp.MustCompile(`(?i)pass\.json|\.pkpass`)

// IsArchive reports whether data starts as a zip, other than the content of a DIVOC code.
func IsArchive(data []byte) bool {
	if !bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return bytes.HasPrefix(data, []byte("PK\x05\x06")) // a zip of no files
	}
	return len(data) > limits.Scan || !bytes.Contains(data, []byte("certificate.json")) || passName.Match(data)
}

func readArchive(data []byte) ([]Code, error) {
	var u unpacker
	if err := u.archive(data, true); err != nil {
		return nil, err
	}
	if len(u.codes) == 0 {
		return nil, errors.New("the wallet pass has no QR, Aztec or PDF417 code; ask its issuer for one that has")
	}
	return u.codes, nil
}

// unpacker collects the codes of a file's passes, and counts towards its limits.
type unpacker struct {
	codes    []Code
	unpacked uint64
	passes   int
}

// archive reads a pass, or if outer is set also a bundle of passes.
func (u *unpacker) archive(data []byte, outer bool) error {
	archive, err := parse.OpenZip(data)
	if err != nil {
		return fmt.Errorf("%w; copy or download it again", err)
	}
	wanted := slices.DeleteFunc(slices.Clone(archive.File), func(file *zip.File) bool {
		return !isPassJSON(file) && (!outer || !isInnerPass(file))
	})
	if len(wanted) == 0 {
		return ErrNoPass
	}
	for _, file := range archive.File {
		if file.UncompressedSize64 > maxUnpacked-u.unpacked {
			return fmt.Errorf("the wallet pass inflates past %w of %d MiB", ErrTooLarge, maxUnpacked>>20)
		}
		u.unpacked += file.UncompressedSize64
	}
	for _, file := range wanted {
		if err := u.file(file); err != nil {
			return fmt.Errorf("%s in the zip: %w", sanitize.Short(file.Name), err)
		}
	}
	return nil
}

// baseName ignores folders, since a pass that was zipped by hand is inside one. It is empty
// for what a wallet would not open: translations, and the "._" file that macOS adds for each real one.
func baseName(file *zip.File) string {
	folder, name := path.Split(strings.ToLower(strings.ReplaceAll(file.Name, `\`, "/")))
	if file.FileInfo().IsDir() || strings.HasPrefix(name, "._") || strings.HasSuffix(folder, ".lproj/") {
		return ""
	}
	return name
}

func isPassJSON(file *zip.File) bool  { return baseName(file) == "pass.json" }
func isInnerPass(file *zip.File) bool { return path.Ext(baseName(file)) == ".pkpass" }

func (u *unpacker) file(file *zip.File) error {
	const encrypted = 1 // APPNOTE 4.4.4
	switch {
	case file.Flags&encrypted != 0:
		return errors.New("it is locked with a password; unpack it, and zip it again without one")
	case isPassJSON(file) && file.UncompressedSize64 > limits.Inflated:
		return fmt.Errorf("it inflates past %w of %d KiB", ErrTooLarge, limits.Inflated>>10)
	}
	data, err := parse.Unzip(file)
	if err != nil {
		return fmt.Errorf("it is damaged (%w); download the pass again", err)
	}
	if isInnerPass(file) {
		return u.archive(data, false)
	}
	if u.passes++; u.passes > maxPasses {
		return fmt.Errorf("there are more passes than %w of %d", ErrTooLarge, maxPasses)
	}
	pass, err := parseObject(data)
	if err != nil {
		return fmt.Errorf("it %w; download the pass again", err)
	}
	// As in Apple's Wallet, the old member counts only if the new one has nothing to show.
	codes := barcodes(pass["barcodes"])
	if len(codes) == 0 {
		codes = barcodes(pass["barcode"])
	}
	u.codes = append(u.codes, codes...)
	return nil
}

// barcodes returns the two-dimensional codes among a pass's barcode dictionaries.
func barcodes(member jsontext.Value) (codes []Code) {
	for _, entry := range asList(member) {
		var barcode struct {
			Format   string `json:"format"`
			Message  string `json:"message"`
			Encoding string `json:"messageEncoding"`
		}
		if json.Unmarshal(entry, &barcode, lenient) != nil || barcode.Message == "" {
			continue
		}
		symbology := strings.TrimPrefix(strings.ToLower(barcode.Format), "pkbarcodeformat")
		if symbology == "" {
			symbology = "qr"
		}
		if slices.Contains([]string{"qr", "aztec", "pdf417"}, symbology) {
			codes = append(codes, Code{Data: encode(barcode.Message, barcode.Encoding), Text: barcode.Message, Symbology: symbology})
		}
	}
	return codes
}

// encode returns the bytes of a message. ISO 8859-1 is the usual encoding, and the only way for a
// pass to carry a binary code. Any other is taken as UTF-8, which every text format is signed in.
func encode(message, encoding string) []byte {
	switch strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(encoding)) {
	case "", "iso88591", "latin1", "isolatin1", "l1", "windows1252", "cp1252":
		// Many passes name this encoding whatever their text.
		if data, err := charmap.ISO8859_1.NewEncoder().Bytes([]byte(message)); err == nil && !strings.HasPrefix(message, "{") {
			return data
		}
	}
	return []byte(message)
}
