package yamlconf

import (
	"encoding"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// maxFaults bounds the report and the work, for a file that is not a configuration at all.
const maxFaults = 50

type decoder struct {
	file, dir string
	faults    []*fault
	// lenient lets any value be blank.
	lenient bool
}

type field struct {
	key    string
	tag    reflect.StructTag
	value  reflect.Value
	inList bool
}

func (f field) has(tag string) bool {
	_, ok := f.tag.Lookup(tag)
	return ok
}

func (f field) name() string {
	if f.key == "" {
		return "the file"
	}
	if f.inList {
		return fmt.Sprintf("an entry of %q", f.key)
	}
	return fmt.Sprintf("%q", f.key)
}

func (d *decoder) fail(line int, format string, args ...any) {
	d.faults = append(d.faults, &fault{d.file, line, fmt.Sprintf(format, args...)})
}

func (d *decoder) full() bool { return len(d.faults) > maxFaults }

func (d *decoder) value(n *node, v reflect.Value, f field) {
	_, parsesItself := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := v.Kind(); {
	case d.full():
	case kind == reflect.Pointer:
		if n.shape != empty || v.Type().Elem().Kind() == reflect.Struct {
			v.Set(reflect.New(v.Type().Elem()))
			d.value(n, v.Elem(), f)
		}
	case kind == reflect.Struct && !parsesItself:
		d.structValue(n, v, f)
	case n.shape == empty:
	case kind == reflect.Slice && !parsesItself:
		d.list(n, v, f)
	case kind == reflect.Map:
		d.mapValue(n, v, f)
	case n.shape != scalar:
		d.fail(n.line, "%s takes a single value, not a list or further keys; put it in quotes if it holds brackets or a colon", f.name())
	default:
		if err := d.scalar(n.text, v, f); err != nil {
			d.fail(n.line, "%s: %v", f.key, err)
		}
	}
}

func (d *decoder) list(n *node, v reflect.Value, f field) {
	if n.looksLikeList && v.Type().Elem() == reflect.TypeFor[string]() {
		d.fail(n.line, "%s takes a list; write it like [a, b], or put the value in quotes if it is one entry", f.name())
		return
	}
	items := n.entries()
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, item := range items {
		if item.shape == empty || item.shape == scalar && item.isBlank() && !d.lenient {
			d.fail(item.line, "an entry of %s is empty; fill it in or remove its dash", f.name())
			continue
		}
		entry := f
		entry.inList = true
		d.value(item, v.Index(i), entry)
	}
}

func (d *decoder) mapValue(n *node, v reflect.Value, f field) {
	if !d.isMapping(n, f) {
		return
	}
	if v.IsNil() {
		v.Set(reflect.MakeMap(v.Type()))
	}
	for _, item := range n.items {
		value := reflect.New(v.Type().Elem()).Elem()
		if entry := (field{key: item.key, tag: f.tag}); !d.full() && !d.refuseBlank(item, value, entry) {
			d.value(item, value, entry)
		}
		v.SetMapIndex(reflect.ValueOf(item.key).Convert(v.Type().Key()), value)
	}
}

func (d *decoder) isMapping(n *node, f field) bool {
	if n.shape == scalar || n.shape == list {
		d.fail(n.line, `%s must hold keys, each written "key: value" with a space after the colon`, f.name())
		return false
	}
	return true
}

// expandBare turns a bare value into a mapping, if the struct has a key for one.
func expandBare(n *node, t reflect.Type) *node {
	for f := range t.Fields() {
		if _, bare := f.Tag.Lookup("bare"); bare && n.shape == scalar {
			value := *n
			value.key = f.Tag.Get("yaml")
			return &node{shape: mapping, line: n.line, items: []*node{&value}}
		}
	}
	return n
}

func (d *decoder) structValue(n *node, v reflect.Value, f field) {
	n = expandBare(n, v.Type())
	if !d.isMapping(n, f) {
		return
	}
	before := len(d.faults)
	fields, parts, ok := d.collectFields(n, v)
	if !ok {
		return
	}
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	misspelt := map[string]bool{}
	for _, item := range n.items {
		if !d.full() && !slices.ContainsFunc(keys, func(key string) bool { return fold(key) == fold(item.key) }) {
			d.fail(item.line, "unknown key %q; %s", sanitize.Short(item.key), keyHint(item.key, keys))
			misspelt[Nearest(item.key, keys)] = true
		}
	}
	for _, f := range fields {
		item := n.child(f.key)
		switch {
		case f.has("required") && (item == nil || item.shape == empty):
			if !misspelt[f.key] {
				d.fail(n.lineOf(f.key), "%s is missing; add it with a value", f.name())
			}
		case item != nil:
			if !d.refuseBlank(item, f.value, f) {
				d.value(item, f.value, f)
			}
		case f.value.Kind() == reflect.Struct:
			d.value(&node{line: n.line}, f.value, f)
		}
	}
	for _, part := range parts {
		if checked, ok := part.(interface{ Validate() error }); ok && len(d.faults) == before && !d.full() {
			d.addValidationError(n, checked.Validate())
		}
	}
}

// collectFields sets a struct's defaults and returns its fields, with those of its
// inline structs and its variant. parts has each of these structs, inner first.
func (d *decoder) collectFields(n *node, v reflect.Value) (fields []field, parts []any, ok bool) {
	self := v.Addr().Interface()
	if defaults, ok := self.(interface{ SetDefaults() }); ok {
		defaults.SetDefaults()
	}
	for i := range v.NumField() {
		f := field{tag: v.Type().Field(i).Tag, value: v.Field(i)}
		f.key, _, _ = strings.Cut(f.tag.Get("yaml"), ",")
		inner := f.value
		switch {
		case f.has("variant"):
			variant := d.variant(n, self)
			if variant == nil {
				return nil, nil, false
			}
			f.value.Set(reflect.ValueOf(variant))
			inner = reflect.ValueOf(variant).Elem()
		case f.tag.Get("yaml") == ",inline":
		case f.key != "" && f.key != "-":
			fields = append(fields, f)
			continue
		default:
			continue
		}
		innerFields, innerParts, ok := d.collectFields(n, inner)
		if !ok {
			return nil, nil, false
		}
		fields, parts = append(fields, innerFields...), append(parts, innerParts...)
	}
	return fields, append(parts, self), true
}

// variant returns the struct for the mapping's "preset" or else its "type", and normalises their spelling.
func (d *decoder) variant(n *node, parent any) any {
	key, variants := "type", parent.(interface{ Variants() map[string]any }).Variants()
	if presets, ok := parent.(interface{ Presets() map[string]any }); ok && n.child("preset") != nil {
		key, variants = "preset", presets.Presets()
	}
	names := slices.Sorted(maps.Keys(variants))
	given := n.child(key)
	if given == nil || given.shape != scalar {
		d.fail(n.lineOf(key), `%q is missing; add one of %s`, key, strings.Join(names, ", "))
		return nil
	}
	chosen, err := choose(given.text, names)
	if err != nil {
		d.fail(given.line, "%s: %v", key, err)
		return nil
	}
	given.text = chosen
	return variants[chosen]
}

func (d *decoder) addValidationError(n *node, err error) {
	switch err := err.(type) { //nolint:errorlint // walks the tree of joined errors itself
	case nil:
	case interface{ Unwrap() []error }:
		for _, each := range err.Unwrap() {
			if !d.full() {
				d.addValidationError(n, each)
			}
		}
	case *invalid:
		d.fail(n.lineOf(err.key), "%s: %s", lastName(err.key), err.message)
	case *tolerated:
		err.file, err.line = d.file, n.lineOf(err.key)
	case *fault: // from a further file that Validate loaded
		d.faults = append(d.faults, err)
	default:
		d.fail(n.line, "%v", err)
	}
}

// lastName returns the last part of a dotted path that is not a list position.
func lastName(path string) string {
	for _, part := range slices.Backward(strings.Split(path, ".")) {
		if strings.Trim(part, "0123456789") != "" {
			return part
		}
	}
	return path
}
