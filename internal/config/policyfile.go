package config

import (
	"reflect"

	"github.com/sealgate/sealgate/pipeline/policy"
)

// IsPolicyFile reports whether a file has a policy's keys, and no other key of a gate or a hub.
func IsPolicyFile(path string) bool {
	hasKeyOf := func(section reflect.Type) bool {
		for field := range section.Fields() {
			if key := field.Tag.Get("yaml"); len(key) > 1 && key != "policy" && hasKey(path, key) {
				return true
			}
		}
		return false
	}
	return !hasKeyOf(reflect.TypeFor[Config]()) && !hasKeyOf(reflect.TypeFor[Hub]()) &&
		(hasKey(path, "policy") || hasKeyOf(reflect.TypeFor[policy.Config]()))
}
