package hub

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// rules is one policy that the hub publishes. Its zero value publishes none.
type rules struct {
	policy     *policy.Policy
	encoded    []byte
	reuseAfter time.Duration
	// stated is set if the file gives rules, or asks for the default.
	stated bool
}

// compileRules encodes the policy and decodes it as a gate would, so that nothing is published that a gate
// would refuse or read differently.
func compileRules(config *policy.Config) (*rules, error) {
	if config == nil {
		return new(rules), nil
	}
	own, err := policy.New(*config)
	if err != nil {
		return nil, err
	}
	var documents [][]byte
	if folder := config.NationalRules.Folder; folder != "" {
		if documents, err = readRules(folder, true); err != nil {
			return nil, err
		}
	}
	var received *fleet.Policy
	encoded, err := fleet.EncodePolicy(*config, documents)
	if err == nil {
		received, err = fleet.DecodePolicy(encoded)
	}
	if err == nil && received.Version() != own.Version() {
		err = errors.New("a gate would read it differently; if its files have just changed, try again")
	}
	if err != nil {
		return nil, fmt.Errorf("the policy cannot be published: %w", err)
	}
	return &rules{own, encoded, config.ReuseAfter, config.IsStated()}, nil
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
