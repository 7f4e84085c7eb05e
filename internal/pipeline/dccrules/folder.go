package dccrules

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sealgate/sealgate/internal/pipeline/certlogic"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	deepestFolder = 8
	largestFile   = 16 << 20
)

// WithFolder is With for the .json files in and below a folder, or for one
// file. Any fault is an error, with a line for each, since the operator can
// mend it.
func (b *Book) WithFolder(path string) (*Book, error) {
	l := loader{book: b.clone()}
	l.load(path, 0)
	l.book.finish()
	switch {
	case len(l.faults) > 0:
	case l.files == 0:
		l.fail(path, "there is no .json file here; put the rules in, or remove national_rules.folder")
	case l.book.Empty() && len(l.book.elsewhere) > 0:
		l.fail(path, "no rule here is for %s, only for %s; check national_rules.country and region",
			strings.TrimSpace(b.country+" "+b.region), strings.Join(l.book.elsewhere, ", "))
	}
	return l.book, errors.Join(l.faults...)
}

type loader struct {
	book   *Book
	files  int
	faults []error
}

func (l *loader) fail(place, format string, args ...any) {
	l.faults = append(l.faults, errors.New(sanitize.Text(place+": "+fmt.Sprintf(format, args...))))
}

func (l *loader) unreadable(path string, err error) {
	err = textfile.Cause(err)
	l.fail(path, "%v; national_rules.folder must name rules that this user can read", err)
}

// load follows links, since a rule that is skipped in silence lets people in.
func (l *loader) load(path string, depth int) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		l.unreadable(path, err)
	case info.IsDir() && depth == deepestFolder:
		l.fail(path, "folders are nested more than %d deep; is a link pointing at its own parent?", deepestFolder)
	case info.IsDir():
		entries, err := os.ReadDir(path)
		if err != nil {
			l.unreadable(path, err)
		}
		for _, entry := range entries {
			if !strings.HasPrefix(entry.Name(), ".") {
				l.load(filepath.Join(path, entry.Name()), depth+1)
			}
		}
	case depth > 0 && !isJSON(path):
	case !info.Mode().IsRegular() || info.Size() > largestFile:
		l.fail(path, "this is not a plain file of at most %d MiB; move it out of the folder", largestFile>>20)
	default:
		l.file(path)
	}
}

// isJSON allows for the .txt that Notepad adds.
func isJSON(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".txt"), ".json")
}

func (l *loader) file(path string) {
	l.files++
	data, err := os.ReadFile(path)
	if err != nil {
		l.unreadable(path, err)
		return
	}
	data = textfile.Clean(data)
	if line := textfile.InvalidLine(data); line > 0 {
		l.fail(fmt.Sprintf("%s:%d", path, line), "this line is not UTF-8; save the file as UTF-8")
		return
	}
	document, err := certlogic.Parse(data)
	if syntax := (*certlogic.SyntaxError)(nil); errors.As(err, &syntax) {
		l.fail(fmt.Sprintf("%s:%d", path, syntax.Line), "%v; mend the JSON, or fetch the file again", syntax.Err)
		return
	}
	for _, fault := range l.book.add(document) {
		l.fail(path, "%v; mend the file, or move it out of the folder", fault)
	}
}
