package parse

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/limit"
	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/textfile"
	"github.com/sealgate/sealgate/internal/trust/content"
)

// File reads a file that is trusted because the operator put it there, and
// tells its kind from its content. Its CRLs count only after AdmitCRLs.
func File(name string, data []byte) (*Document, error) {
	d := new(Document)
	if !isZip(data) {
		return d, d.file(name, data)
	}
	err := eachInZip(data, func(name string, data []byte) error {
		if err := d.file(name, data); !errors.Is(err, ErrStray) && !errors.Is(err, ErrEmpty) {
			return err
		}
		return nil
	})
	if err == nil && d.Empty() {
		err = fmt.Errorf("each file in the zip is %w", ErrStray)
	}
	return d, err
}

func (d *Document) file(name string, data []byte) error {
	if isDER(data) {
		return d.der(name, data)
	}
	text := textfile.Clean(data)
	trimmed := bytes.TrimSpace(text)
	switch {
	case onlyComments(trimmed):
		return ErrEmpty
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
	if der, err := Base64(string(trimmed)); err == nil && isDER(der) {
		return d.der(name, der)
	}
	if slices.Contains([]string{".pem", ".crt", ".cer", ".der", ".crl", ".ml", ".ldif", ".p7b"}, strings.ToLower(filepath.Ext(name))) {
		return fmt.Errorf("%s; get the file again from its publisher", Describe(data))
	}
	if strings.EqualFold(filepath.Ext(name), ".json") && trimmed[0] != '[' && trimmed[0] != '<' && bytes.ContainsRune(text, '{') {
		return &LineError{1, errors.New("JSON must start with {; remove any comment or other text around it")}
	}
	return ErrStray
}

// Describe says what came in place of trust data.
func Describe(data []byte) string {
	head := bytes.ToLower(bytes.TrimSpace(textfile.UTF8(data[:min(len(data), 1024)])))
	switch {
	case len(head) == 0:
		return "it is empty"
	case head[0] == '<':
		return "it is a web page, as a captive portal or a proxy sends"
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

// Base64 decodes either alphabet, padded or not, with any line breaks, even
// those that a DNS record spells as \n.
func Base64(text string) ([]byte, error) {
	if data, err := base64.StdEncoding.DecodeString(text); err == nil {
		return data, nil
	}
	cleaner := strings.NewReplacer(`\\n`, "", `\n`, "", "-", "+", "_", "/")
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(cleaner.Replace(text)), ""), "="))
}

func (d *Document) json(name string, text []byte) error {
	var members map[string]jsontext.Value
	if err := unmarshal(text, &members); err != nil {
		if !strings.EqualFold(filepath.Ext(name), ".json") && !bytes.Contains(text, []byte(`"kty"`)) {
			return ErrStray
		}
		return err
	}
	switch {
	case members["issuerInfo"] != nil:
		_, err := d.directory(text, nil)
		return err
	case members["kty"] != nil:
		key, err := pki.ParseJWK(text)
		if err != nil {
			return err
		}
		return d.credKey(name, key)
	}
	did, err := readDID(text)
	if err != nil {
		return err
	}
	return d.did(did, content.CA)
}

// unmarshal reads JSON, and blames a line if it cannot.
func unmarshal(text []byte, into any) error {
	err := json.Unmarshal(text, into)
	var syntax *jsontext.SyntacticError
	var meaning *json.SemanticError
	line := func(offset int64) int { return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")) }
	switch {
	case errors.As(err, &syntax):
		return &LineError{line(syntax.ByteOffset), fmt.Errorf("the JSON is damaged or cut short (%w); get it again from its publisher", syntax.Err)}
	case errors.As(err, &meaning):
		return &LineError{line(meaning.ByteOffset), fmt.Errorf("the JSON has an unexpected value at %q", plain.Short(string(meaning.JSONPointer)))}
	}
	return err
}

// JSON reads a server's answer, and says what it is if it is not JSON.
func JSON(data []byte, into any) error {
	text := textfile.UTF8(data)
	if trimmed := bytes.TrimSpace(text); len(trimmed) == 0 || trimmed[0] != '{' && trimmed[0] != '[' {
		return fmt.Errorf("not JSON: %s", Describe(data))
	}
	return unmarshal(text, into)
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
	d.Add(content.BareKey(key, content.CRED, "", id))
	return nil
}

func isZip(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// eachInZip visits the files of an archive, which together may not inflate
// past the download limit.
func eachInZip(data []byte, visit func(name string, data []byte) error) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("the zip is damaged or cut short: %w", err)
	}
	room := uint64(limit.Download)
	for _, file := range archive.File {
		if file.FileInfo().IsDir() || strings.HasPrefix(path.Base(file.Name), ".") {
			continue
		}
		// The reader itself refuses a file that outgrows its stated size.
		if file.UncompressedSize64 > room {
			return fmt.Errorf("the zip inflates past the limit of %d MiB", limit.Download>>20)
		}
		room -= file.UncompressedSize64
		inner, err := readZipped(file)
		if err == nil {
			err = visit(file.Name, inner)
		}
		if err != nil {
			return fmt.Errorf("%s in the zip: %w", plain.Short(file.Name), err)
		}
	}
	return nil
}

func readZipped(file *zip.File) ([]byte, error) {
	r, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}
