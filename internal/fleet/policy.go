package fleet

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/pipeline/policy"
)

// LongestPolicy bounds a PublishedPolicy with its rules.
const LongestPolicy = 16 << 20

// PublishedPolicy is a policy that needs no file.
type PublishedPolicy struct {
	// Text is in the keys of the configuration. So a gate reads it as it would
	// a file, and refuses a key that it is too old to know.
	Text string `json:"text"`
	// Rules has the files of national_rules.folder.
	Rules [][]byte `json:"rules,omitempty"`
}

// Policy is a published policy, ready to judge.
type Policy struct {
	*policy.Policy
	ReuseAfter, Timeout time.Duration
}

// PolicyOf returns a compiled policy with the times of its configuration.
func PolicyOf(compiled *policy.Policy, config policy.Config) Policy {
	return Policy{compiled, config.ReuseAfter, config.Timeout}
}

// EncodePolicy returns a policy as it is published, with the documents of its
// folder of rules.
func EncodePolicy(config policy.Config, rules [][]byte) ([]byte, error) {
	config.NationalRules.Folder = ""
	text, err := json.Marshal(written(reflect.ValueOf(config)), json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(PublishedPolicy{string(text), rules})
	if len(data) > LongestPolicy {
		return nil, fmt.Errorf("with its national rules it is larger than the limit of %d MiB", LongestPolicy>>20)
	}
	return data, err
}

// written returns a value in the form that package setting reads. Keys at
// their zero value are left out, so that an older gate can read what it needs.
func written(v reflect.Value) any {
	if v.Interface() == policy.Validity(policy.Forever) {
		return "forever"
	}
	if text, ok := v.Interface().(fmt.Stringer); ok && v.Kind() != reflect.Pointer {
		return text.String()
	}
	members := map[string]any{}
	switch v.Kind() {
	case reflect.Pointer:
		return written(v.Elem())
	case reflect.Slice:
		items := make([]any, v.Len())
		for i := range items {
			items[i] = written(v.Index(i))
		}
		return items
	case reflect.Map:
		for key, value := range v.Seq2() {
			members[key.String()] = written(value)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); key != "" && !value.IsZero() {
				members[key] = written(value)
			}
		}
	default:
		return v.Interface()
	}
	return members
}

// DecodePolicy checks and compiles a published policy.
func DecodePolicy(data []byte) (*Policy, error) {
	var published PublishedPolicy
	if err := json.Unmarshal(data, &published, json.RejectUnknownMembers(true)); err != nil {
		return nil, errors.New("it is of an unknown format")
	}
	config, err := policy.DecodeConfig("policy", []byte(published.Text))
	if err != nil {
		return nil, err
	}
	if config.NationalRules.Folder != "" {
		return nil, errors.New("it names a folder")
	}
	compiled, err := policy.New(config)
	if err != nil {
		return nil, err
	}
	if len(published.Rules) > 0 {
		compiled, _ = compiled.WithRules(published.Rules, nil) // a broken rule is kept, and refuses
	}
	return new(PolicyOf(compiled, config)), nil
}
