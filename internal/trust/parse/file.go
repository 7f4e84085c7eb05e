package parse

import (
	"bytes"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// IsIgnoredName reports whether a file or folder has a name that editors, browsers,
// package managers or desktops give to what they leave behind. A deleted key
// must not stay trusted in a copy or a recycle bin.
func IsIgnoredName(name string) bool {
	name = strings.ToLower(name)
	extension := filepath.Ext(name)
	hidden := strings.IndexAny(name, ".#~") == 0 || strings.HasSuffix(name, "~") || strings.HasSuffix(name, ":zone.identifier")
	fromUpgrade := strings.HasPrefix(extension, ".dpkg-") || strings.HasPrefix(extension, ".ucf-")
	return hidden || fromUpgrade ||
		slices.Contains([]string{
			".bak", ".backup", ".old", ".orig", ".save", ".rej", ".disabled", ".swp", ".swo", ".tmp",
			".part", ".partial", ".filepart", ".crdownload", ".download", ".rpmnew", ".rpmsave", ".rpmorig",
		}, extension) ||
		slices.Contains([]string{
			"lost+found", "thumbs.db", "desktop.ini", "$recycle.bin", "recycler", "system volume information", "__macosx", "@eadir",
		}, name)
}

// File reads a file that is trusted because the operator put it there, and
// detects its kind from its content. Its CRLs count only once they are verified.
func File(name string, data []byte) (*Document, error) {
	d := new(Document)
	if !isZip(data) {
		return d, d.file(name, data)
	}
	err := eachInZip(data, func(name string, data []byte) error {
		if err := d.file(name, data); !errors.Is(err, ErrUnknownKind) && !errors.Is(err, ErrEmpty) {
			return err
		}
		return nil
	})
	if err == nil && d.Empty() {
		err = fmt.Errorf("each file in the zip is %w", ErrUnknownKind)
	}
	return d, err
}

func (d *Document) file(name string, data []byte) error {
	if isDER(data) {
		return d.der(name, data)
	}
	text := textOf(data)
	trimmed := bytes.TrimSpace(text)
	switch {
	case text == nil && len(data) > largeText:
	case onlyComments(trimmed):
		return ErrEmpty
	case isSignerList(text):
		return d.signerList(name, text)
	case trimmed[0] == '{':
		return d.json(name, text)
	case bytes.Contains(text, []byte(pemBegin)):
		return d.pem(name, text)
	case isLDIF(text):
		return d.ldif(text, nil)
	case isBlockList(name, text):
		d.blockList(text)
		return nil
	}
	if der := bareDER(text); der != nil {
		return d.der(name, der)
	}
	if slices.Contains([]string{".pem", ".crt", ".cer", ".der", ".crl", ".ml", ".ldif", ".p7b", ".p7c"}, strings.ToLower(filepath.Ext(name))) {
		return fmt.Errorf("%s; get the file again from its publisher", Describe(data))
	}
	meantAsJSON := strings.EqualFold(filepath.Ext(name), ".json") && bytes.ContainsRune(text, '{')
	if meantAsJSON && trimmed[0] != '[' && trimmed[0] != '<' {
		return &LineError{1, errors.New("JSON must start with {; remove any comment or other text around it")}
	}
	return ErrUnknownKind
}

// sampleSize is how much of a file is examined to detect its kind.
const sampleSize = 64 << 10

// head returns the start of a file as text, without leading space.
func head(data []byte) []byte {
	return bytes.TrimSpace(textfile.UTF8(data[:min(len(data), sampleSize)]))
}

// largeText is the size past which a text must look like trust to be read through.
const largeText = 16 << 20

// textOf returns a file as text whose lines end in LF or CRLF, which every reader
// here takes. For a large one that is plainly something else, such as a log or a
// disk image, it returns nil.
func textOf(data []byte) []byte {
	if len(data) > largeText && !bytes.Contains(data, []byte(pemBegin)) {
		start := textfile.Clean(head(data))
		known := bytes.HasPrefix(start, []byte("{")) || bytes.HasPrefix(start, []byte("MI")) || bytes.Contains(start, []byte(pemBegin))
		if !known && !isSignerList(start) && !isLDIF(start) && !isBlockList("", start) {
			return nil
		}
	}
	if bytes.Count(data, []byte("\r")) == bytes.Count(data, []byte("\r\n")) { // no lone CR, so no copy is needed
		return bytes.TrimSuffix(textfile.UTF8(data), []byte("\x1a"))
	}
	return textfile.Clean(data)
}

// Describe says what some data is, when it is not the expected trust data.
func Describe(data []byte) string {
	switch start := head(data); {
	case len(start) == 0:
		return "it is empty"
	case start[0] == '<':
		return "it is a web page, as a captive portal or a proxy sends"
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return "it is packed with gzip, and must be unpacked"
	case len(bytes.Trim(start, "\x00")) == 0:
		return "it holds only zeros, as after a power cut or a copy that did not finish"
	}
	return "its content is of no known kind"
}

func onlyComments(text []byte) bool {
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			return false
		}
	}
	return true
}

func (d *Document) json(name string, text []byte) error {
	var members map[string]jsontext.Value
	if err := JSON(text, &members); err != nil {
		if !strings.EqualFold(filepath.Ext(name), ".json") && !bytes.Contains(text, []byte(`"kty"`)) && !bytes.Contains(text, []byte(`"rids"`)) {
			return ErrUnknownKind
		}
		return err
	}
	switch {
	case members["issuerInfo"] != nil:
		return d.directory(text, nil)
	case members["rids"] != nil:
		return d.revocationList(text)
	case members["keys"] != nil && bytes.Contains(members["keys"], []byte(`"kty"`)):
		return errKeySet
	case members["kty"] != nil:
		key, err := signingJWK(text)
		if err != nil {
			return err
		}
		return d.credKey(name, key)
	}
	did, err := readDID(text)
	if err != nil {
		return err
	}
	return d.did(did, model.CA)
}

// CREDID returns the key id for which a file is named. A slash is written %2F.
func CREDID(file string) string {
	id := filepath.Base(file)
	// Notepad adds its own extension to another.
	for _, extensions := range [][]string{{".txt"}, {".pem", ".der", ".pub", ".key", ".json", ".jwk"}} {
		if slices.Contains(extensions, strings.ToLower(filepath.Ext(id))) {
			id = strings.TrimSuffix(id, filepath.Ext(id))
		}
	}
	if unescaped, err := url.PathUnescape(id); err == nil {
		id = unescaped
	}
	return strings.ToUpper(strings.TrimSpace(id))
}

func (d *Document) credKey(file string, key *pki.PublicKey) error {
	id := CREDID(file)
	if id == "" {
		return errors.New("a bare public key needs its CRED key id as its file name, as in 1A9.PCF.pem")
	}
	d.Add(model.BareKey(key, model.CRED, "", id))
	return nil
}
