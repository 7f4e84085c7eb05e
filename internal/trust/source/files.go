package source

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// Files is a file or folder whose content is trusted because the operator put
// it there. Each file is a part, and is read again only when it changes.
type Files struct {
	Path  string   `yaml:"path" path:"" required:""`
	Types []string `yaml:"types"`
}

// Validate is called by package yamlconf.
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

func (f *Files) traits() Traits {
	t := Traits{Paths: []string{f.Path}, Origin: f.Path}
	if strings.EqualFold(filepath.Ext(f.Path), ".json") { // it may be a directory
		t.Optional = fileset.MemberPaths(f.Path)
	}
	return t
}

func (f *Files) applySettings(ref *model.Ref) bool {
	ref.Types = f.Types
	return true
}

func (f *Files) sync(ctx context.Context, run *syncRun) error {
	files := fileset.Walk(f.Path)
	if len(files) == 1 && files[0].Name == "." && files[0].Err != nil {
		if run.previous["."] == nil || !deleted(f.Path) {
			return fileset.Error(f.Path, files[0].Err)
		}
		run.fault(fileset.Error(f.Path, files[0].Err))
		return nil
	}
	var fresh []fileset.File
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
		if err := addFile(run, fresh[i], d, authorities); err != nil {
			return err
		}
	}
	return nil
}

// readOne returns a file's new content, or nil if it has none. A file that was
// good and is now damaged keeps what it gave before.
func readOne(run *syncRun, file fileset.File) *parse.Document {
	if file.Err != nil {
		note, fault := file.Classify(fileset.Error(file.Path, file.Err), 0)
		if fault == nil {
			run.note("%s", note)
			return nil
		}
		run.fault(fault)
		for _, ref := range run.Previous {
			if ref.Name == file.Name || strings.HasPrefix(ref.Name, file.Name+string(filepath.Separator)) {
				run.carryOver(ref.Name)
			}
		}
		return nil
	}
	if run.memo(file.Name).Stamp == stamp(file) {
		run.confirm(file.Name)
		return nil
	}
	d, size, err := file.Parse(run.readFile)
	if err == nil {
		return d
	}
	held := run.previous[file.Name]
	note, fault := file.Classify(err, size)
	// An emptied signed list, or a known file that is now unrecognisable, is damage.
	emptied := errors.Is(err, parse.ErrEmpty) && (held == nil || len(held.Memo.Dates) == 0)
	switch {
	case fault == nil && (held == nil || emptied):
		run.note("%s", note)
	case emptied:
		run.fault(fault)
	case errors.Is(err, parse.ErrNoKeys), errors.Is(err, parse.ErrDeactivated): // the operator removed the keys on purpose
		run.fault(err)
	case run.carryOver(file.Name) != nil:
		run.fault(fmt.Errorf("%w (what it held before still counts)", err))
	default:
		run.fault(err)
	}
	return nil
}

func addFile(run *syncRun, file fileset.File, d *parse.Document, authorities parse.Authorities) error {
	refused := d.VerifyCRLs(authorities)
	for _, err := range refused {
		d.Note("%v", err)
		run.result.WantsCAs = true
	}
	d.NoteWanted()
	if err := run.keepSkippedCRLs(file.Name, d); err != nil {
		return err
	}
	if err := keepEarlier(run, file, d); err != nil {
		return err
	}
	for _, fault := range d.Faults {
		run.fault(parse.At(file.Path, fault))
	}
	// A directory's snapshot depends on a second file, its list of members.
	if refused == nil && d.Faults == nil && settled(file) && !d.IsSnapshot(file.Path) {
		d.Memo.Stamp = stamp(file)
	}
	run.addPart(file.Name, file.Path, d)
	return nil
}

// keepEarlier keeps what a damaged file gave before: its keys if it is now truncated,
// and its blocks if it has an unreadable line, which may have been one.
func keepEarlier(run *syncRun, file fileset.File, d *parse.Document) error {
	held := run.readable(file.Name)
	if held == nil || !d.Truncated && d.Faults == nil {
		return nil
	}
	earlier, err := held.Read(run.Read)
	if err != nil {
		return err
	}
	if read := len(d.Part.Keys); d.Truncated {
		for _, key := range earlier.Keys {
			d.Add(key)
		}
		if len(d.Part.Keys) > read {
			d.Faults = append(d.Faults, errors.New("it is cut short; copy it again (what it held before still counts)"))
		}
	}
	if d.Faults != nil {
		d.KeepBlocks(earlier)
	}
	return nil
}
