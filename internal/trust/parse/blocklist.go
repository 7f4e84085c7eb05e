package parse

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/sealgate/sealgate/internal/trust/model"
)

// maxBlockedID is far longer than any DID or address of an issuer.
const maxBlockedID = 4 << 10

// dropInvisible drops the format characters that text copied from a page or a chat
// may contain. With them, a block would silently match nothing.
func dropInvisible(r rune) rune {
	if unicode.Is(unicode.Cf, r) {
		return -1
	}
	return r
}

// blockLine reads "signer ID" or "certificate ID". A comment starts with a "#"
// at the start of a word, since ids may contain that sign.
func blockLine(line []byte) (kind, id string, blank bool) {
	words := make([][]byte, 0, 2)
	for word := range bytes.FieldsSeq(line) {
		if word[0] == '#' {
			break
		}
		if len(words) == 2 || len(word) > maxBlockedID {
			return "", "", false
		}
		words = append(words, word)
	}
	if len(words) != 2 {
		return "", "", len(words) == 0
	}
	kind, id = strings.Map(dropInvisible, string(words[0])), strings.Map(dropInvisible, string(words[1]))
	kind, id = strings.ToLower(strings.TrimSuffix(kind, ":")), strings.Trim(id, `"'“”‘’`)
	if kind != "signer" && kind != "certificate" || id == "" {
		return "", "", false
	}
	return kind, id, false
}

// isBlockList is lenient, so that a typo in a block list is reported as a fault
// and the file is not ignored as one of an unknown kind.
func isBlockList(name string, text []byte) bool {
	var good, bad int
	for line := range bytes.Lines(text) {
		if kind, _, blank := blockLine(line); kind != "" {
			good++
		} else if !blank {
			bad++
		}
	}
	return good > 0 && good >= bad || strings.Contains(strings.ToLower(filepath.Base(name)), "block")
}

func (d *Document) blockList(text []byte) {
	var signers, certificates []string
	number := 0
	for line := range bytes.Lines(text) {
		number++
		switch kind, id, blank := blockLine(line); {
		case kind == "signer":
			signers = append(signers, id)
		case kind == "certificate":
			certificates = append(certificates, id)
		case !blank && len(d.Faults) < maxNotes:
			d.Faults = append(d.Faults, &LineError{number, errors.New(`this line blocks nothing; write "signer ID" or "certificate ID", or start a comment with #`)})
		}
	}
	d.Block(signers, certificates)
}

// Block adds the operator's blocks. A certificate's id is kept only as a hash.
func (d *Document) Block(signers, certificates []string) {
	d.Part.Blocks = append(d.Part.Blocks, signers...)
	if len(certificates) == 0 {
		return
	}
	list := model.List{Kind: model.Blocked}
	for _, id := range certificates {
		list.Add(model.BlockItem(id))
	}
	d.Part.Lists = append(d.Part.Lists, list)
}

// KeepBlocks adds the blocks of an earlier version that the document lacks.
func (d *Document) KeepBlocks(earlier *model.Part) {
	d.Part.Blocks = slices.Compact(slices.Sorted(slices.Values(slices.Concat(d.Part.Blocks, earlier.Blocks))))
	isBlocked := func(l model.List) bool { return l.Kind == model.Blocked }
	var items [][]byte
	for _, l := range slices.Concat(d.Part.Lists, earlier.Lists) {
		if isBlocked(l) {
			items = slices.AppendSeq(items, slices.Chunk(l.Items, model.ItemSize))
		}
	}
	if items != nil {
		slices.SortFunc(items, bytes.Compare)
		all := model.List{Kind: model.Blocked, Items: bytes.Join(slices.CompactFunc(items, bytes.Equal), nil)}
		d.Part.Lists = append(slices.DeleteFunc(d.Part.Lists, isBlocked), all)
	}
}
