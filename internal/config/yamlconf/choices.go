package yamlconf

import (
	"errors"
	"reflect"
	"strconv"
	"strings"
)

// Choices applies the enum rules of Decode to a struct that a program filled: it normalises the
// spelling of each value, and refuses unknown ones. An empty string counts as not given. It is for the
// Validate method of a public Config.
func Choices(config any) error {
	return errors.Join(choices(reflect.ValueOf(config), "", "")...)
}

func choices(v reflect.Value, key, enum string) (faults []error) {
	below := func(name string) string { return strings.Trim(key+"."+name, ".") }
	switch v = reflect.Indirect(v); v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if tag := v.Type().Field(i).Tag; tag.Get("yaml") != "" {
				name, _, _ := strings.Cut(tag.Get("yaml"), ",")
				faults = append(faults, choices(v.Field(i), below(name), tag.Get("enum"))...)
			}
		}
	case reflect.Slice:
		for i := range v.Len() {
			faults = append(faults, choices(v.Index(i), below(strconv.Itoa(i)), enum)...)
		}
	case reflect.String:
		options := enumOf(v, enum)
		if options == nil || v.String() == "" {
			return nil
		}
		chosen, err := choose(v.String(), options)
		if err != nil {
			return []error{Invalid(key, "%v", err)}
		}
		v.SetString(chosen)
	}
	return faults
}

// enumOf returns the values that a string may take, from its type or its enum tag, or nil for any.
func enumOf(v reflect.Value, tag string) []string {
	if typed, ok := v.Interface().(interface{ Enum() []string }); ok {
		return typed.Enum()
	}
	if tag == "" {
		return nil
	}
	return strings.Split(tag, ",")
}
