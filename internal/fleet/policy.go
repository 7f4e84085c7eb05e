package fleet

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/pipeline/policy"
)

// MaxPolicySize bounds a PublishedPolicy with its rules.
const MaxPolicySize = 16 << 20

// PublishedPolicy is a policy that needs no file.
type PublishedPolicy struct {
	// Text uses the keys of the configuration file, so a gate parses it like a file, and refuses a key
	// that it is too old to know.
	Text string `json:"text"`
	// Rules has the files of national_rules.folder.
	Rules [][]byte `json:"rules,omitempty"`
}

// Policy is a compiled published policy.
type Policy struct {
	*policy.Policy
	ReuseAfter, Timeout time.Duration
}

// PolicyOf pairs a compiled policy with the durations from its configuration.
func PolicyOf(compiled *policy.Policy, config policy.Config) Policy {
	return Policy{compiled, config.ReuseAfter, config.Timeout}
}

// And returns the policy that opens only if p and other both do.
func (p Policy) And(other Policy) Policy {
	return Policy{p.Policy.And(other.Policy), max(p.ReuseAfter, other.ReuseAfter), min(p.Timeout, other.Timeout)}
}

// IsDefault reports whether the rules are those of a gate with no policy.
func (p Policy) IsDefault() bool { return p.Version() == defaultVersion() }

var defaultVersion = sync.OnceValue(func() string { return policy.Default().Version() })

// EncodePolicy returns a policy as it is published, with the documents of its
// folder of rules.
func EncodePolicy(config policy.Config, rules [][]byte) ([]byte, error) {
	config, err := config.WithWHOProducts()
	if err != nil {
		return nil, err
	}
	if config, err = config.SelfContained(); err != nil {
		return nil, err
	}
	config.NationalRules.Folder = ""
	text, err := json.Marshal(configValue(reflect.ValueOf(config)), json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(PublishedPolicy{string(text), rules})
	if len(data) > MaxPolicySize {
		return nil, fmt.Errorf("with its national rules it is larger than the limit of %d MiB", MaxPolicySize>>20)
	}
	return data, err
}

// configValue returns a value in the form that package yamlconf reads. Keys with a zero value are left
// out, so that an older gate can read a policy that uses nothing new.
func configValue(v reflect.Value) any {
	if v.Interface() == policy.Validity(policy.Forever) {
		return "forever"
	}
	if text, ok := v.Interface().(fmt.Stringer); ok && v.Kind() != reflect.Pointer {
		return text.String()
	}
	members := map[string]any{}
	switch v.Kind() {
	case reflect.Pointer:
		return configValue(v.Elem())
	case reflect.Slice:
		items := make([]any, v.Len())
		for i := range items {
			items[i] = configValue(v.Index(i))
		}
		return items
	case reflect.Map:
		for key, value := range v.Seq2() {
			members[key.String()] = configValue(value)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); key != "" && !value.IsZero() {
				members[key] = configValue(value)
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
	config, err := policy.DecodePublishedConfig([]byte(published.Text))
	if err != nil {
		return nil, err
	}
	if config.NamesFiles() {
		return nil, errors.New("it names a folder or a file")
	}
	compiled, err := policy.New(config)
	if err != nil {
		return nil, err
	}
	if len(published.Rules) > 0 {
		compiled, _ = compiled.WithRules(published.Rules, nil) // a broken rule is kept, and rejects the codes that it applies to
	}
	return new(PolicyOf(compiled, config)), nil
}
