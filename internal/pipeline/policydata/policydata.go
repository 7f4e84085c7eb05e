// Package policydata encodes a policy so that it needs no file, for a hub's gates and for phones.
package policydata

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// MaxSize bounds a Published with its rules.
const MaxSize = 16 << 20

// Published is a policy that needs no file.
type Published struct {
	// Text uses the keys of the configuration file, so a gate parses it like a file, and refuses a key
	// that it is too old to know.
	Text string `json:"text"`
	// Rules has the files of national_rules.folder.
	Rules [][]byte `json:"rules,omitempty"`
}

// Publish compiles and encodes a policy. It also decodes it as a gate would, so that nothing is published
// that a gate would refuse or read differently.
func Publish(config policy.Config) (*policy.Policy, []byte, error) {
	own, err := policy.New(config)
	if err != nil {
		return nil, nil, err
	}
	var documents [][]byte
	if folder := config.NationalRules.Folder; folder != "" {
		if documents, err = readRules(folder, true); err != nil {
			return nil, nil, err
		}
	}
	var received *policy.Policy
	encoded, err := Encode(config, documents)
	if err == nil {
		received, _, err = Decode(encoded)
	}
	if err == nil && received.Version() != own.Version() {
		err = errors.New("a gate would read it differently; if its files have just changed, try again")
	}
	if err != nil {
		return nil, nil, fmt.Errorf("the policy cannot be published: %w", err)
	}
	return own, encoded, nil
}

// readRules returns the files that policy.New has just accepted, without the test cases that are
// distributed with rules.
func readRules(path string, named bool) (documents [][]byte, err error) {
	if entries, err := os.ReadDir(path); err == nil {
		for _, entry := range entries {
			if strings.HasPrefix(entry.Name(), ".") {
				continue
			}
			more, err := readRules(filepath.Join(path, entry.Name()), false)
			if err != nil {
				return nil, err
			}
			documents = append(documents, more...)
		}
		return documents, nil
	}
	if !named && !strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".txt"), ".json") {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	var members map[string]jsontext.Value
	if data = textfile.Clean(data); json.Unmarshal(data, &members) == nil && members["expected"] != nil && members["Logic"] == nil {
		return nil, err
	}
	return [][]byte{data}, err
}

// Encode returns a policy as it is published, with the documents of its
// folder of rules.
func Encode(config policy.Config, rules [][]byte) ([]byte, error) {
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
	data, err := json.Marshal(Published{string(text), rules})
	if len(data) > MaxSize {
		return nil, fmt.Errorf("with its national rules it is larger than the limit of %d MiB", MaxSize>>20)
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

// Decode checks and compiles a published policy.
func Decode(data []byte) (*policy.Policy, policy.Config, error) {
	var published Published
	if err := json.Unmarshal(data, &published, json.RejectUnknownMembers(true)); err != nil {
		return nil, policy.Config{}, errors.New("it is of an unknown format")
	}
	config, err := policy.DecodePublishedConfig([]byte(published.Text))
	if err != nil {
		return nil, policy.Config{}, err
	}
	if config.NamesFiles() {
		return nil, policy.Config{}, errors.New("it names a folder or a file")
	}
	compiled, err := policy.New(config)
	if err != nil {
		return nil, policy.Config{}, err
	}
	if len(published.Rules) > 0 {
		compiled, _ = compiled.WithRules(published.Rules, nil) // a broken rule is kept, and rejects the codes that it applies to
	}
	return compiled, config, nil
}
