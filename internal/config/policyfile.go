package config

import (
	"reflect"
	"slices"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// IsPolicyFile reports whether a file has only the key "policy", or a policy's keys and none of a gate or a hub.
func IsPolicyFile(path string) bool {
	keys := yamlconf.TopKeys(path)
	hasKeyOf := func(section reflect.Type) bool {
		return slices.ContainsFunc(reflect.VisibleFields(section), func(field reflect.StructField) bool {
			return slices.Contains(keys, field.Tag.Get("yaml"))
		})
	}
	isDaemons := hasKeyOf(reflect.TypeFor[Config]()) || hasKeyOf(reflect.TypeFor[Hub]())
	return slices.Equal(keys, []string{"policy"}) || !isDaemons && hasKeyOf(reflect.TypeFor[policy.Config]())
}
