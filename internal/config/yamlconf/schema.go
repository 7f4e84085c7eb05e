package yamlconf

import (
	"encoding"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Schema returns a JSON Schema (draft 7, which most editors read) of what Decode takes for the struct
// that into points at. It has each key and enumerated value in its usual spelling only, and none
// of the rules of Validate methods.
func Schema(title string, into any) ([]byte, error) {
	definitions := definitions{}
	root := definitions.section(reflect.TypeOf(into).Elem())
	root["$schema"], root["title"], root["definitions"] = "http://json-schema.org/draft-07/schema#", title, definitions
	return json.Marshal(root, json.Deterministic(true), jsontext.WithIndent("  "))
}

type schema = map[string]any

// definitions holds the schema of each struct type, by name.
type definitions map[string]schema

func typed(names ...string) schema { return schema{"type": names} }

// anyScalar is for text, since Decode takes 17 or true as written.
func anyScalar() schema { return typed("string", "number", "boolean") }

func either(condition, then, otherwise schema) schema {
	return schema{"if": condition, "then": then, "else": otherwise}
}

func (d definitions) value(t reflect.Type, f field) schema {
	zero := reflect.New(t)
	if _, parsesItself := zero.Interface().(encoding.TextUnmarshaler); parsesItself {
		return anyScalar()
	}
	switch v := zero.Elem(); {
	case t.Kind() == reflect.Pointer:
		return d.value(t.Elem(), f)
	case t.Kind() == reflect.Struct:
		return d.reference(t)
	case t.Kind() == reflect.Slice:
		entry := d.value(t.Elem(), f)
		list := schema{"items": entry}
		if !f.has("blank") {
			list["minItems"] = 1
		}
		return either(typed("array"), list, entry)
	case t.Kind() == reflect.Map:
		return schema{"type": "object", "additionalProperties": d.key(field{tag: f.tag, value: reflect.Zero(t.Elem())})}
	case t.Kind() == reflect.Bool:
		return schema{"enum": []any{true, false, "yes", "no", "on", "off"}}
	case t.Kind() == reflect.String:
		if options := enumOf(v, f.tag.Get("enum")); options != nil {
			return schema{"enum": options}
		}
		return anyScalar()
	case t == reflect.TypeFor[time.Duration]():
		return schema{"type": []string{"string", "integer"}, "maximum": 0, "minimum": 0, "pattern": `^\+?(0|[0-9.].*[^0-9.])$`,
			"description": "A number and its unit, such as 500ms, 30s, 5m, 72h or 14d."}
	case v.CanFloat():
		return schema{"type": []string{"number", "string"}, "pattern": `^[-+]?[0-9.]`}
	}
	return schema{"type": []string{"integer", "string"}, "pattern": `^[-+]?[0-9]`}
}

// key returns the schema of a key's value, which may be left out if the key has blank:"ok".
func (d definitions) key(f field) schema {
	value := d.value(f.value.Type(), f)
	if f.tag.Get("blank") == "ok" {
		return either(schema{"enum": []any{nil, ""}}, schema{}, value)
	}
	return value
}

func (d definitions) reference(t reflect.Type) schema {
	if t.Name() == "" {
		return d.section(t)
	}
	_, folder, _ := strings.Cut(t.PkgPath(), "/sealgate/sealgate/")
	name := strings.ReplaceAll(folder, "/", ".") + "." + t.Name()
	if _, known := d[name]; !known {
		d[name] = nil // for a type that contains itself
		d[name] = d.section(t)
	}
	return schema{"$ref": "#/definitions/" + name}
}

// section returns the schema of a struct. One with variants has a branch for each "type" and "preset".
func (d definitions) section(t reflect.Type) schema {
	self := reflect.New(t).Interface()
	parent, ok := self.(interface{ Variants() map[string]any })
	if !ok {
		return d.mapping(t, nil)
	}
	byType := d.branches(t, "type", parent.Variants())
	if presets, ok := self.(interface{ Presets() map[string]any }); ok {
		return either(schema{"required": []string{"preset"}}, d.branches(t, "preset", presets.Presets()), byType)
	}
	return byType
}

func (d definitions) branches(t reflect.Type, key string, variants map[string]any) schema {
	names := slices.Sorted(maps.Keys(variants))
	var branches []schema
	for _, name := range names {
		chosen := schema{"required": []string{key}, "properties": schema{key: schema{"const": name}}}
		branches = append(branches, schema{"if": chosen, "then": d.mapping(t, map[string]string{key: name})})
	}
	return schema{"type": "object", "required": []string{key}, "properties": schema{key: schema{"enum": names}}, "allOf": branches}
}

// mapping returns the keys that the decoder itself finds in a struct, when the given keys have been read.
func (d definitions) mapping(t reflect.Type, given map[string]string) schema {
	n := &node{shape: mapping}
	for key, text := range given {
		n.items = append(n.items, &node{shape: scalar, key: key, text: text})
	}
	fields, _, _ := new(decoder).collectFields(n, reflect.New(t).Elem())
	properties, required := schema{}, []string{}
	var bare schema
	for _, f := range fields {
		properties[f.key] = d.key(f)
		if f.has("required") {
			required = append(required, f.key)
		}
		if f.has("bare") {
			bare = d.value(f.value.Type(), f)
		}
	}
	keys := schema{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
	if bare != nil {
		return either(typed("object"), keys, bare)
	}
	return keys
}
