package config

import (
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// policyFile has a policy's keys at the top, or under "policy".
type policyFile struct {
	Keys    policy.Config  `yaml:",inline"`
	Section *policy.Config `yaml:"policy"`
}

// Schema returns the JSON Schema of a kind of file: "gate", "hub" or "policy".
func Schema(kind string) ([]byte, error) {
	return yamlconf.Schema("A sealgate "+kind, map[string]any{"gate": &Config{}, "hub": &Hub{}, "policy": &policyFile{}}[kind])
}
