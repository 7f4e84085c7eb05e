// Package fileset reads trust from files, on disk or in memory, with no store
// and no network. The content is trusted because the caller names it.
package fileset

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
	"github.com/sealgate/sealgate/internal/trust/snapshot"
)

// maxFaults is how many faults of one source are listed in full.
const maxFaults = 5

// Set is one file or the files of one folder. It becomes one trust source.
type Set struct {
	name  string
	files []File
	read  func(path string) ([]byte, error)
	// loneSealSigners is model.Ref.LoneSealSigners for all that it holds.
	loneSealSigners bool
}

// InMemory returns the set for the content of one file.
func InMemory(name string, data []byte) Set {
	file := File{Name: ".", Path: name}
	if len(data) > limits.Download {
		file.Err = errTooLarge
	}
	return Set{name: name, files: []File{file}, read: func(path string) ([]byte, error) {
		if path != name {
			return nil, fs.ErrNotExist
		}
		return data, nil
	}}
}

// LoadPaths is Load for files and folders on disk. For collect, see ReadLarge.
func LoadPaths(collect func(), paths ...string) (*snapshot.Snapshot, []string, error) {
	return loadPaths(collect, paths, false)
}

// LoadNamed is LoadPaths for "verify --trust", whose certificates may sign seals by themselves.
func LoadNamed(collect func(), paths ...string) (*snapshot.Snapshot, []string, error) {
	return loadPaths(collect, paths, true)
}

func loadPaths(collect func(), paths []string, loneSealSigners bool) (*snapshot.Snapshot, []string, error) {
	read := func(path string) ([]byte, error) { return ReadLarge(path, collect) }
	sets := make([]Set, len(paths))
	for i, path := range paths {
		sets[i] = Set{path, Walk(path), read, loneSealSigners}
	}
	return Load(sets...)
}

// Load returns the trust in the sets, and warnings. A file that cannot be used
// is an error if it was named, and a warning if it is within a folder.
func Load(sets ...Set) (*snapshot.Snapshot, []string, error) {
	results := make([]result, len(sets))
	var sources []model.Source
	for i, set := range sets {
		if err := parse.Recover(func() error { return results[i].load(set, sources) }); err != nil {
			return nil, nil, err
		}
		sources = append(sources, results[i].source)
	}
	var warnings []string
	var faults []error
	for i, set := range sets {
		r := &results[i]
		if r.needsCAs && slices.ContainsFunc(sources[i+1:], hasCAs) { // a later set may have the issuer of a CRL
			if err := parse.Recover(func() error { return r.load(set, sources) }); err != nil {
				return nil, nil, err
			}
			sources[i] = r.source
		}
		for _, note := range r.notes {
			warnings = append(warnings, OneLine(note))
		}
		if r.faults != nil && set.files[0].Name == "." {
			faults = append(faults, errors.New(Summarize(r.faults)))
		} else if r.faults != nil {
			warnings = append(warnings, OneLine(Summarize(r.faults)))
		}
	}
	if faults != nil {
		return nil, warnings, errors.Join(faults...)
	}
	return snapshot.New(sources...), warnings, nil
}

func hasCAs(s model.Source) bool { return model.Total(s.Refs).Authorities > 0 }

// result is what was read from one set.
type result struct {
	source   model.Source
	notes    []string
	faults   []error
	needsCAs bool // a CRL was left out because its issuer is not trusted
}

// load reads a set. Its CRLs are checked against its own CAs and those of others.
func (r *result) load(set Set, others []model.Source) (err error) {
	*r = result{source: model.Source{Name: set.name, Synced: time.Unix(1, 0)}} // a zero time would mean "never synced"
	var files []File
	var documents []*parse.Document
	for _, file := range set.files {
		if d, size, err := file.Parse(set.read); err == nil {
			files, documents = append(files, file), append(documents, d)
		} else if note, fault := file.Classify(err, size); fault != nil {
			r.faults = append(r.faults, fault)
		} else {
			r.notes = append(r.notes, parse.Clip(note))
		}
	}
	trusted := sync.OnceValue(func() *snapshot.Snapshot { return snapshot.New(others...) })
	authorities := parse.Authorities(func(name pki.Name) []*pki.Certificate { return trusted().Authorities(name) }).With(documents...)
	parts, paths := map[model.Hash][]byte{}, map[string]string{}
	for i, d := range documents {
		for _, err := range d.VerifyCRLs(authorities) {
			d.Note("%v", err)
			r.needsCAs = true
		}
		d.NoteWanted()
		for _, fault := range d.Faults {
			r.faults = append(r.faults, parse.At(files[i].Path, fault))
		}
		ref, data := d.Encode(files[i].Name)
		ref.LoneSealSigners = set.loneSealSigners
		r.source.Refs, parts[ref.Hash], paths[ref.Name] = append(r.source.Refs, ref), data, files[i].Path
	}
	slices.SortFunc(r.source.Refs, func(a, b model.Ref) int { return strings.Compare(a.Name, b.Name) })
	for _, ref := range r.source.Refs {
		for _, note := range ref.Memo.Notes {
			r.notes = append(r.notes, paths[ref.Name]+": "+note)
		}
	}
	r.source.Index, err = model.Compile(r.source.Refs, func(hash model.Hash) ([]byte, error) { return parts[hash], nil })
	return err
}

// Parse reads and parses the file. Its error names the file.
func (f *File) Parse(read func(path string) ([]byte, error)) (d *parse.Document, size int, err error) {
	if f.Err != nil {
		return nil, 0, Error(f.Path, f.Err)
	}
	data, err := read(f.Path)
	if err != nil {
		return nil, 0, err
	}
	if filepath.Base(f.Path) == parse.MembersFile { // it counts through the snapshot beside it
		d = new(parse.Document)
		_, err = parse.ReadMembers(data)
	} else if d, err = parse.File(f.Path, data); err == nil && d.IsSnapshot(f.Path) {
		err = f.keepMembers(d, read)
	}
	if err != nil {
		return nil, len(data), parse.At(f.Path, err)
	}
	return d, len(data), nil
}

// Classify turns the error from reading or parsing a file of some size into a
// note, if the file can be ignored, or else into a fault.
func (f *File) Classify(err error, size int) (note string, fault error) {
	named := f.Name == "."
	switch {
	case errors.Is(f.Err, fs.ErrNotExist) && !named:
		return f.Path + ": the link leads nowhere", nil
	case errors.Is(err, parse.ErrEmpty) && named && size == 0:
		return "", fmt.Errorf("%w; copy it again", err)
	case errors.Is(err, parse.ErrEmpty):
		return err.Error(), nil
	case errors.Is(err, parse.ErrUnknownKind) && !named:
		return err.Error() + "; it is ignored", nil
	}
	return "", err
}

// Summarize returns the first few faults, one on each line, and counts the rest.
func Summarize(faults []error) string {
	var texts []string
	for _, fault := range faults[:min(len(faults), maxFaults)] {
		texts = append(texts, parse.Clip(fault.Error()))
	}
	if more := len(faults) - maxFaults; more > 0 {
		texts = append(texts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(texts, "\n")
}

// OneLine returns a message as one line that is safe for a terminal.
func OneLine(text string) string { return sanitize.Text(strings.ReplaceAll(text, "\n", "; ")) }
