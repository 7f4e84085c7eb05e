//go:build !phone

package yamlconf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// These limits apply after aliases are expanded.
const (
	maxValues = 200_000
	maxText   = 4 << 20
	maxDepth  = 100
)

func parseText(path string, data []byte) (*node, error) {
	b, root := builder{file: path}, &node{line: 1}
	for documents := yaml.NewDecoder(bytes.NewReader(data)); b.fault == nil; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return nil, syntaxFault(path, data, err)
		}
		for _, body := range document.Content {
			switch next := b.build(body, 0); {
			case next.shape == empty:
			case root.shape == empty:
				root = next
			default:
				b.fail(next.line, `a second YAML document starts here; remove the "---" before it`)
			}
		}
	}
	return nil, b.fault
}

func syntaxFault(path string, data []byte, err error) error {
	f := &fault{path, 1, err.Error()}
	last := 1
	if syntax, ok := errors.AsType[*yaml.LoadError](err); ok {
		last = max(syntax.Mark.Line, 1)
		f.line, f.message = last, syntax.Message
		// An open bracket or quote is noticed far below the line that has it.
		if !strings.Contains(syntax.ContextMsg, "block") && syntax.ContextMark.Line > 0 {
			f.line = syntax.ContextMark.Line
		}
	}
	for i, line := range strings.Split(string(data), "\n") {
		if f.line <= i+1 && i+1 <= last && strings.HasPrefix(strings.TrimLeft(line, " "), "\t") {
			return &fault{path, i + 1, "this line is indented with a tab; YAML needs spaces"}
		}
	}
	f.message = "not valid YAML: " + sanitize.Text(f.message) + "; check the indentation, quotes and brackets here and just above"
	return f
}

type builder struct {
	file   string
	values int
	text   int
	fault  *fault
}

func (b *builder) fail(line int, format string, args ...any) {
	if b.fault == nil {
		b.fault = &fault{b.file, line, fmt.Sprintf(format, args...)}
	}
}

func (b *builder) build(from *yaml.Node, depth int) *node {
	n := &node{line: from.Line}
	b.values, b.text = b.values+1, b.text+len(from.Value)
	switch {
	case b.fault != nil:
	case b.values > maxValues || b.text > maxText || depth > maxDepth:
		b.fail(n.line, "with its aliases written out, the file has more than %d values, %d MiB or %d levels; simplify it", maxValues, maxText>>20, maxDepth)
	case strings.HasPrefix(from.Tag, "!") && !strings.HasPrefix(from.Tag, "!!"):
		b.fail(n.line, `a tag such as !include is not supported; write the value itself, in quotes if it starts with "!"`)
	case from.Kind == yaml.AliasNode:
		return b.build(from.Alias, depth+1)
	case from.Kind == yaml.SequenceNode:
		n.shape = list
		for _, item := range from.Content {
			n.items = append(n.items, b.build(item, depth+1))
		}
	case from.Kind == yaml.MappingNode:
		b.fill(n, from.Content, depth+1)
	case strings.Contains(from.Value, notUTF8):
		b.fail(n.line, "this line is not UTF-8; save the file as UTF-8")
	case from.ShortTag() == "!!null":
	case from.Style == 0:
		n.shape, n.text, n.looksLikeList = scalar, trimmed(from.Value), strings.Contains(from.Value, ", ")
	default:
		n.shape, n.text = scalar, from.Value
	}
	return n
}

func (b *builder) fill(n *node, keysAndValues []*yaml.Node, depth int) {
	n.shape = mapping
	var merged []*node
	seen := map[string]int{}
	for pair := range slices.Chunk(keysAndValues, 2) {
		key, value := b.build(pair[0], depth), b.build(pair[1], depth)
		if key.text == "<<" {
			merged = append(merged, b.mergedItems(value, key.line)...)
			continue
		}
		if below := pair[1]; below.Style == 0 && below.Line > key.line && strings.Contains(value.text, " ") {
			value.looksLikeList = true
		}
		if first, twice := seen[fold(key.text)]; twice {
			b.fail(key.line, "%q is already set on line %d; keep one of the two", sanitize.Short(key.text), first)
		}
		seen[fold(key.text)] = key.line
		value.key, value.line = key.text, key.line
		n.items = append(n.items, value)
	}
	for _, item := range merged {
		if _, set := seen[fold(item.key)]; !set {
			seen[fold(item.key)] = item.line
			n.items = append(n.items, item)
		}
	}
}

func (b *builder) mergedItems(n *node, line int) (items []*node) {
	for _, source := range n.entries() {
		if source.shape != mapping {
			b.fail(line, `"<<" takes keys from an anchor; write it like "<<: *name"`)
		}
		items = append(items, source.items...)
	}
	return items
}
