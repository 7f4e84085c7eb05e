package setup

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// decodeEntry checks an entry of "scanners" or "displays" as the gate would, and fills into.
func decodeEntry(entry string, into any) error {
	const label = "entry"
	if err := yamlconf.Decode(label, []byte(entry), into); err != nil {
		return errors.New(strings.NewReplacer(label+":1: ", "", label+": ", "").Replace(err.Error()))
	}
	return nil
}

// rewriteEntry returns a YAML mapping as one line, with no comments, and without the keys for which drop is true.
func rewriteEntry(entry string, drop func(key string) bool) (string, error) {
	var document yaml.Node
	err := yaml.Unmarshal([]byte(strings.TrimPrefix(strings.TrimSpace(entry), "- ")), &document)
	if err != nil || len(document.Content) != 1 || document.Content[0].Kind != yaml.MappingNode {
		return "", errors.New(`that is no entry; write one such as {type: TYPE, KEY: VALUE}, as "sealgate devices" prints them`)
	}
	mapping := document.Content[0]
	var kept []*yaml.Node
	for pair := range slices.Chunk(mapping.Content, 2) {
		if drop == nil || !drop(strings.ToLower(pair[0].Value)) {
			kept = append(kept, pair...)
		}
	}
	mapping.Content = kept
	return flow(mapping), nil
}

// with adds keys, each written as "key: value", to an entry of one line.
func with(entry string, keys ...string) string {
	return strings.TrimSuffix(entry, "}") + ", " + strings.Join(keys, ", ") + "}"
}

func flow(node *yaml.Node) string {
	var items []string
	switch node.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			items = append(items, flow(pair[0])+": "+flow(pair[1]))
		}
		return "{" + strings.Join(items, ", ") + "}"
	case yaml.SequenceNode:
		for _, item := range node.Content {
			items = append(items, flow(item))
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	if node.Style != 0 {
		return strconv.Quote(node.Value)
	}
	return scalar(node.Value)
}
