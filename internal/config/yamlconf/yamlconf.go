// Package yamlconf fills a struct from YAML that a technician wrote. Every
// fault is reported with its file, line and remedy.
//
// A field is set by the key in its `yaml` tag. Keys and enumerated values
// match in any letter case, and "-" is the same as "_". Further tags:
//
//	required:""    the key must be given
//	path:""        a string or list of file names, made absolute from the YAML file's folder
//	words:"a,b"    values of a path that are keywords, and not file names
//	blank:"ok"     the value may be blank, since that can make nothing looser
//	blank:"written" it may be [] or "", but not left out after its key
//	instead:"x"    what the error for a blank value suggests
//	enum:"a,b"     a string or list that takes only these values
//	bare:""        the key that a single value sets, when written in place of the whole struct
//	yaml:",inline" a struct whose keys stand beside its parent's
//	variant:""     an interface that holds the struct chosen by the "type" key
//
// A key without a blank tag is refused if its value is missing, "" or [].
//
// A time.Duration is written "90s", "5m", "72h" or "14d". A list of one may be
// written as a bare value. A pointer stays nil unless its key is given. An
// encoding.TextUnmarshaler parses itself. A string type with the method
// Enum() []string needs no enum tag.
//
// A struct may have these methods on its pointer:
//
//	SetDefaults()              called before it is filled, also if its key is absent
//	Validate() error           called once it is filled; see Invalid
//	Variants() map[string]any  for each "type", a pointer to a new struct
//	Presets() map[string]any   for each "preset", such a struct with values that other keys replace
package yamlconf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

// Invalid returns the error by which a Validate method names a key, so that the report has that key's
// line. The key is a dotted path relative to the struct, with list positions from 0: "products.2".
// Several may be returned through errors.Join.
func Invalid(key, format string, args ...any) error {
	return &invalid{key: key, message: fmt.Sprintf(format, args...)}
}

// Tolerated is Invalid for a fault that does not fail the load. The Validate method keeps the error, to which
// the load adds the file and line, and reports it elsewhere.
func Tolerated(key, format string, args ...any) error {
	return &tolerated{key: key, fault: fault{message: lastName(key) + ": " + fmt.Sprintf(format, args...)}}
}

type tolerated struct {
	fault
	key string
}

type invalid struct{ key, message string }

func (e *invalid) Error() string { return e.key + ": " + e.message }

type fault struct {
	file    string
	line    int
	message string
}

func (f *fault) Error() string { return fmt.Sprintf("%s:%d: %s", f.file, f.line, f.message) }

// Load fills the struct that into points at from a file.
func Load(path string, into any) error {
	data, err := textfile.ReadSmall(path)
	if err != nil {
		return fmt.Errorf("%s: %w; name a YAML file that this user can read", path, textfile.Cause(err))
	}
	return Decode(path, data, into)
}

// Decode is Load for content already read. The error has a line for each fault.
func Decode(path string, data []byte, into any) error { return decode(path, data, into, false) }

// DecodeLenient is Decode with blank values allowed. It is for content that sets no restriction, or that
// a program wrote.
func DecodeLenient(path string, data []byte, into any) error { return decode(path, data, into, true) }

func decode(path string, data []byte, into any, lenient bool) error {
	root, err := parse(path, data)
	if err != nil {
		return err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil && runtime.GOOS != "js" { // a browser has no current folder, and no files to name
		return err
	}
	d := decoder{file: path, dir: dir, lenient: lenient}
	d.value(root, reflect.ValueOf(into).Elem(), field{})
	slices.SortStableFunc(d.faults, func(a, b *fault) int { return a.line - b.line })
	if d.full() {
		d.faults = append(d.faults[:maxFaults], &fault{path, d.faults[maxFaults].line, "there are more faults; mend those above first"})
	}
	all := make([]error, len(d.faults))
	for i, f := range d.faults {
		all[i] = f
	}
	return errors.Join(all...)
}

// TopKeys returns the keys at the top of a regular file, spelt as in a yaml tag, or nil if it is no YAML mapping.
func TopKeys(path string) (keys []string) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return nil
	}
	data, _ := textfile.ReadSmall(path) // Load reports any error
	root, err := parse(path, data)
	if err != nil || root.shape != mapping {
		return nil
	}
	for _, item := range root.items {
		keys = append(keys, strings.ReplaceAll(strings.ToLower(item.key), "-", "_"))
	}
	return keys
}
