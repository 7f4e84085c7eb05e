package setting

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"golang.org/x/text/width"

	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/textfile"
)

type shape int

const (
	empty shape = iota
	scalar
	list
	mapping
)

// node is a YAML value with aliases resolved. A scalar keeps its spelling, so
// that gate 007 and country NO are not turned into 7 and false.
type node struct {
	shape shape
	line  int
	key   string // its key, in a mapping
	text  string
	items []*node
}

func (n *node) child(key string) *node {
	if i, err := strconv.Atoi(key); err == nil && n.shape == list && i >= 0 && i < len(n.items) {
		return n.items[i]
	}
	for _, item := range n.items {
		if n.shape == mapping && fold(item.key) == fold(key) {
			return item
		}
	}
	return nil
}

// lineOf returns the line of the value at a dotted path, or of as much of the
// path as the file has.
func (n *node) lineOf(path string) int {
	if whole := n.child(path); whole != nil {
		return whole.line
	}
	first, rest, _ := strings.Cut(path, ".")
	if next := n.child(first); next != nil {
		return next.lineOf(rest)
	}
	return n.line
}

func fold(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(width.Fold.String(key))), "-", "_")
}

const (
	largestFile = 1 << 20
	mostValues  = 200_000 // with aliases expanded
	notUTF8     = "\ufffd"
)

func parse(path string, data []byte) (root *node, err error) {
	if len(data) > largestFile {
		return nil, &fault{path, 1, "the file is larger than 1 MiB; is it the right one?"}
	}
	// A code page is no fault in a comment. In a value it would have to be guessed.
	data = bytes.ToValidUTF8(textfile.Clean(data), []byte(notUTF8))
	// Text pasted from a web page or a manual is indented with no-break spaces.
	data = bytes.ReplaceAll(data, []byte("\u00a0"), []byte(" "))
	defer func() {
		if recover() != nil { // the YAML library panics on some malformed input
			root, err = nil, &fault{path, 1, "this is not YAML; compare it with the example configuration"}
		}
	}()
	file, err := parser.ParseBytes(data, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, syntaxFault(path, data, err)
	}
	b := builder{file: path, anchors: map[string]anchor{}}
	root = &node{line: 1}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); directive || doc.Body == nil {
			continue
		}
		if root.shape != empty {
			return nil, &fault{path, doc.Body.GetToken().Position.Line, `a second YAML document starts here; remove the "---" before it`}
		}
		root = b.build(doc.Body)
	}
	if b.fault != nil {
		return nil, b.fault
	}
	return root, nil
}

func syntaxFault(path string, data []byte, err error) error {
	f := &fault{path, 1, err.Error()}
	var yamlErr yaml.Error
	if errors.As(err, &yamlErr) && yamlErr.GetToken() != nil {
		f.line, f.message = yamlErr.GetToken().Position.Line, yamlErr.GetMessage()
	}
	for i, line := range strings.Split(string(data), "\n") {
		if i <= f.line && strings.HasPrefix(strings.TrimLeft(line, " "), "\t") && strings.TrimSpace(line) != "" {
			return &fault{path, i + 1, "this line is indented with a tab; YAML needs spaces"}
		}
	}
	f.message = "not valid YAML: " + plain.Text(f.message) + "; check the indentation, quotes and brackets here and just above"
	return f
}

type anchor struct {
	value *node
	size  int
}

type builder struct {
	file    string
	anchors map[string]anchor
	values  int
	fault   *fault
}

func (b *builder) fail(line int, format string, args ...any) {
	if b.fault == nil {
		b.fault = &fault{b.file, line, fmt.Sprintf(format, args...)}
	}
}

func (b *builder) build(from ast.Node) *node {
	if from == nil {
		return &node{}
	}
	b.values++
	n := &node{line: from.GetToken().Position.Line}
	switch from := from.(type) {
	case *ast.NullNode, *ast.CommentGroupNode:
	case *ast.TagNode:
		return b.build(from.Value)
	case *ast.MappingKeyNode:
		return b.build(from.Value)
	case *ast.AnchorNode:
		before := b.values
		n = b.build(from.Value)
		b.anchors[from.Name.GetToken().Value] = anchor{n, b.values - before}
	case *ast.AliasNode:
		return b.alias(from.Value.GetToken().Value, n.line)
	case *ast.SequenceNode:
		n.shape = list
		for _, item := range from.Values {
			n.items = append(n.items, b.build(item))
		}
	case *ast.MappingNode:
		b.fill(n, from.Values)
	case *ast.MappingValueNode:
		b.fill(n, []*ast.MappingValueNode{from})
	case *ast.LiteralNode:
		n.shape, n.text = scalar, from.Value.Value
	case *ast.StringNode:
		n.shape, n.text = scalar, from.Value
	default:
		n.shape, n.text = scalar, from.GetToken().Value
	}
	if strings.Contains(n.text, notUTF8) {
		b.fail(n.line, "this line is not UTF-8; save the file as UTF-8")
	}
	return n
}

func (b *builder) alias(name string, line int) *node {
	target, known := b.anchors[name]
	if !known {
		b.fail(line, "*%s refers to no &%[1]s above it; put the value in quotes if the star is meant", plain.Short(name))
		return &node{line: line}
	}
	if b.values += target.size; b.values > mostValues {
		b.fail(line, "aliases expand to more than %d values; write them out", mostValues)
		return &node{line: line}
	}
	return target.value
}

func (b *builder) fill(n *node, pairs []*ast.MappingValueNode) {
	n.shape = mapping
	var merged []*node
	seen := map[string]int{}
	for _, pair := range pairs {
		value := *b.build(pair.Value)
		if pair.Key.IsMergeKey() {
			merged = append(merged, mergedItems(&value)...)
			continue
		}
		key := b.build(pair.Key)
		if first, twice := seen[fold(key.text)]; twice {
			b.fail(key.line, "%q is already set on line %d; keep one of the two", plain.Short(key.text), first)
		}
		seen[fold(key.text)] = key.line
		value.key, value.line = key.text, key.line
		n.items = append(n.items, &value)
	}
	for _, item := range merged {
		if n.child(item.key) == nil {
			n.items = append(n.items, item)
		}
	}
}

func mergedItems(n *node) []*node {
	if n.shape != list {
		return n.items
	}
	var items []*node
	for _, item := range n.items {
		items = append(items, item.items...)
	}
	return items
}
