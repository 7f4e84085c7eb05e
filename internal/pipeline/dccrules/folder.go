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
	maxFolderDepth = 8
	maxFileSize    = 16 << 20
)

// WithFolder is like With, for one file or the .json files in and below a folder. Any fault is an
// error, with a line for each, since the operator can fix it.
func (s *Set) WithFolder(path string) (*Set, error) {
	l := loader{set: s.clone()}
	l.load(path, 0)
	l.set.sortAndIndex()
	switch {
	case len(l.faults) > 0:
	case l.files == 0:
		l.fail(path, "there is no .json file here; put the rules in, or remove national_rules.folder")
	case l.set.Empty() && len(l.set.otherPlaces) > 0:
		l.fail(path, "no rule here is for %s, only for %s; check national_rules.country and region",
			strings.TrimSpace(s.country+" "+s.region), strings.Join(l.set.otherPlaces, ", "))
	}
	return l.set, errors.Join(l.faults...)
}

type loader struct {
	set    *Set
	files  int
	faults []error
}

func (l *loader) fail(place, format string, args ...any) {
	l.faults = append(l.faults, errors.New(sanitize.Text(place+": "+fmt.Sprintf(format, args...))))
}

func (l *loader) unreadable(path string, err error) {
	l.fail(path, "%v; national_rules.folder must name rules that this user can read", textfile.Cause(err))
}

// load follows symbolic links, since silently skipping a rule would make the gate more lenient.
func (l *loader) load(path string, depth int) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		l.unreadable(path, err)
	case info.IsDir() && depth == maxFolderDepth:
		l.fail(path, "folders are nested more than %d deep; is a link pointing at its own parent?", maxFolderDepth)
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
	case !info.Mode().IsRegular() || info.Size() > maxFileSize:
		l.fail(path, "this is not a plain file of at most %d MiB; move it out of the folder", maxFileSize>>20)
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
	if syntax, ok := errors.AsType[*certlogic.SyntaxError](err); ok {
		l.fail(fmt.Sprintf("%s:%d", path, syntax.Line), "%v; mend the JSON, or fetch the file again", syntax.Err)
		return
	}
	for _, fault := range l.set.add(document) {
		l.fail(path, "%v; mend the file, or move it out of the folder", fault)
	}
}
