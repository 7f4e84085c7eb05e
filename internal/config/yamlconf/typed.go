package yamlconf

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"

	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	notUTF8 = "\ufffd"
	// unseen has the characters of no width that come along with pasted text.
	unseen = "\u200b\u2060\ufeff"
)

var (
	// margin is a line's indentation, and what a word processor makes of a list's dash.
	margin = regexp.MustCompile(`(?m)^[\p{Zs}` + unseen + `]*(?:[–—−•][\p{Zs}\t])?`)
	// blankLine is the white space of a line with nothing else but a comment,
	// where the parser would refuse a tab.
	blankLine = regexp.MustCompile(`(?m)^[ \t]*\t[ \t]*(#.*)?$`)
	// fence is what is around an example in a page of Markdown.
	fence = regexp.MustCompile("(?m)^```[A-Za-z]* *$")
)

// asMeant undoes what editors, web pages and word processors do to YAML. Each
// line keeps its number.
func asMeant(data []byte) []byte {
	// A code page is no fault in a comment. In a value it would have to be guessed.
	data = bytes.ToValidUTF8(textfile.Clean(data), []byte(notUTF8))
	data = bytes.ReplaceAll(data, []byte("\u00a0"), []byte(" "))
	data = margin.ReplaceAllFunc(data, func(start []byte) []byte {
		return bytes.Map(func(r rune) rune {
			switch {
			case strings.ContainsRune(unseen, r):
				return -1
			case unicode.IsSpace(r):
				return ' '
			}
			return '-'
		}, start)
	})
	return fence.ReplaceAll(blankLine.ReplaceAll(data, nil), nil)
}

// trimmed returns a value that is not in quotes without the unseen at its ends.
func trimmed(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(unseen, r) })
}
