//go:build phone

package yamlconf

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// parseText reads JSON alone, which keeps the YAML parser out of the phones' module. A phone reads only the
// policy that its server published, and that is one line of JSON.
func parseText(path string, data []byte) (*node, error) {
	root, err := readJSON(jsontext.NewDecoder(bytes.NewReader(data)))
	if err != nil {
		return nil, &fault{path, 1, err.Error()}
	}
	return root, nil
}

func readJSON(from *jsontext.Decoder) (*node, error) {
	token, err := from.ReadToken()
	if err != nil {
		return nil, err
	}
	n := &node{line: 1}
	switch token.Kind() {
	case 'n':
		return n, nil
	case '[':
		n.shape = list
	case '{':
		n.shape = mapping
	default:
		n.shape, n.text = scalar, token.String()
		return n, nil
	}
	for from.PeekKind() != ']' && from.PeekKind() != '}' {
		key := new(node)
		if n.shape == mapping {
			if key, err = readJSON(from); err != nil {
				return nil, err
			}
		}
		item, err := readJSON(from)
		if err != nil {
			return nil, err
		}
		item.key, n.items = key.text, append(n.items, item)
	}
	_, err = from.ReadToken()
	return n, err
}
