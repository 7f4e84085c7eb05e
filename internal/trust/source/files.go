package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Files is a file or folder whose content is trusted because the operator put
// it there. Each file is a part, and is read again only when it changes.
type Files struct {
	Path  string   `yaml:"path" path:"" required:""`
	Types []string `yaml:"types"`
}

// Validate is called by package setting.
func (f *Files) Validate() error { return cleanTypes(f.Types) }

func cleanTypes(types []string) error {
	if types != nil && len(types) == 0 {
		return yamlconf.Invalid("types", "the list is empty; name the CRED types that may be signed, such as BADGE")
	}
	for i, name := range types {
		if types[i] = strings.ToUpper(strings.TrimSpace(name)); strings.ContainsAny(types[i], ":, ") {
			return yamlconf.Invalid("types", "%q is not a CRED type; write a list of types with no version, as in [BADGE, STATUS]", name)
		}
	}
	return nil
}

func (f *Files) traits() Traits { return Traits{Paths: []string{f.Path}, Origin: f.Path} }

func (f *Files) terms(ref *model.Ref) bool {
	ref.Types = f.Types
	return true
}

func (f *Files) sync(ctx context.Context, run *syncRun) error {
	files := walk(f.Path)
	if len(files) == 1 && files[0].name == "." && files[0].err != nil {
		if run.previous["."] == nil || !deleted(f.Path) {
			return fileError(f.Path, files[0].err)
		}
		run.result.Faults = append(run.result.Faults, fileError(f.Path, files[0].err))
		return nil
	}
	var fresh []found
	var documents []*parse.Document
	for _, file := range files {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if d := readOne(run, file); d != nil {
			fresh, documents = append(fresh, file), append(documents, d)
		}
	}
	authorities := parse.Authorities(run.Trust.Authorities).With(documents...)
	for i, d := range documents {
		if err := admit(run, fresh[i], d, authorities); err != nil {
			return err
		}
	}
	return nil
}

// readOne returns a file's new content, or nil if it has none. A file that was
// good and is now damaged keeps what it gave before.
func readOne(run *syncRun, file found) *parse.Document {
	if file.err != nil {
		if errors.Is(file.err, fs.ErrNotExist) {
			run.note("%s: the link leads nowhere", file.path)
			return nil
		}
		run.result.Faults = append(run.result.Faults, fileError(file.path, file.err))
		for _, ref := range run.Previous {
			if ref.Name == file.name || strings.HasPrefix(ref.Name, file.name+string(filepath.Separator)) {
				run.carry(ref.Name)
			}
		}
		return nil
	}
	if run.memo(file.name).Stamp == file.stamp() {
		run.confirm(file.name)
		return nil
	}
	data, err := run.readFile(file.path)
	if err == nil {
		var d *parse.Document
		if d, err = parse.File(file.path, data); err == nil {
			return d
		}
		err = parse.At(file.path, err)
	}
	held := run.previous[file.name]
	empty := errors.Is(err, parse.ErrEmpty)
	switch {
	case empty && (held == nil || len(held.Memo.Dates) == 0): // nobody empties a signed list on purpose
		if file.name == "." && len(data) == 0 {
			run.result.Faults = append(run.result.Faults, fmt.Errorf("%w; copy it again", err))
		} else {
			run.note("%v", err)
		}
	case errors.Is(err, parse.ErrStray) && held == nil && file.name != ".":
		run.note("%v; it is ignored", err)
	case errors.Is(err, parse.ErrNoKeys), errors.Is(err, parse.ErrDeactivated): // no damage, but the operator's will
		run.result.Faults = append(run.result.Faults, err)
	case run.carry(file.name) != nil:
		run.result.Faults = append(run.result.Faults, fmt.Errorf("%w (what it held before still counts)", err))
	default:
		run.result.Faults = append(run.result.Faults, err)
	}
	return nil
}

func admit(run *syncRun, file found, d *parse.Document, authorities parse.Authorities) error {
	refused := d.AdmitCRLs(authorities)
	for _, err := range refused {
		d.Note("%v", err)
		run.result.WantsCAs = true
	}
	d.NoteWanted()
	if err := run.keepSkippedCRLs(file.name, d); err != nil {
		return err
	}
	if err := keepCutKeys(run, file, d); err != nil {
		return err
	}
	// A line that cannot be read may be one that blocked something.
	if held := run.held(file.name); held != nil && d.Faults != nil {
		earlier, err := held.Read(run.Read)
		if err != nil {
			return err
		}
		d.KeepBlocks(earlier)
	}
	for _, fault := range d.Faults {
		run.result.Faults = append(run.result.Faults, parse.At(file.path, fault))
	}
	if refused == nil && d.Faults == nil && file.settled() {
		d.Memo.Stamp = file.stamp()
	}
	run.put(file.name, file.path, d)
	return nil
}

// keepCutKeys lets a file's earlier keys stand if it now breaks off before them.
func keepCutKeys(run *syncRun, file found, d *parse.Document) error {
	held := run.held(file.name)
	if held == nil || !d.Cut {
		return nil
	}
	earlier, err := held.Read(run.Read)
	if err != nil {
		return err
	}
	read := len(d.Part.Keys)
	for _, key := range earlier.Keys {
		d.Add(key)
	}
	if len(d.Part.Keys) > read {
		d.Faults = append(d.Faults, errors.New("it is cut short; copy it again (what it held before still counts)"))
	}
	return nil
}
