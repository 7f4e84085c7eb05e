package yamlconf

import (
	"strconv"
	"strings"

	"golang.org/x/text/width"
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
	// looksLikeList is set for a scalar that reads as several entries with their
	// brackets or dashes left out.
	looksLikeList bool
}

func (n *node) child(key string) *node {
	if i, err := strconv.Atoi(key); err == nil && n.shape == list && uint(i) < uint(len(n.items)) {
		return n.items[i]
	}
	for _, item := range n.items {
		if n.shape == mapping && fold(item.key) == fold(key) {
			return item
		}
	}
	return nil
}

// entries treats any value but a list as a list of one.
func (n *node) entries() []*node {
	if n.shape == list {
		return n.items
	}
	return []*node{n}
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

const maxFileSize = 1 << 20

func parse(path string, data []byte) (*node, error) {
	if len(data) > maxFileSize {
		return nil, &fault{path, 1, "the file is larger than 1 MiB; is it the right one?"}
	}
	return parseText(path, cleanPasted(data))
}
