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
	// zeroWidth lists the invisible characters that pasted text may contain.
	zeroWidth = "\u200b\u2060\ufeff"
)

var (
	// indentation matches leading space, and the dash or bullet that a word processor puts for "-".
	indentation = regexp.MustCompile(`(?m)^[\p{Zs}` + zeroWidth + `]*(?:[–—−•][\p{Zs}\t])?`)
	// blankLine is the white space of a line with nothing else but a comment,
	// where the parser would refuse a tab.
	blankLine = regexp.MustCompile(`(?m)^[ \t]*\t[ \t]*(#.*)?$`)
	// fence matches the lines around a Markdown code block.
	fence = regexp.MustCompile("(?m)^```[A-Za-z]* *$")
)

// cleanPasted undoes what editors, web pages and word processors do to YAML. Line numbers are kept.
func cleanPasted(data []byte) []byte {
	// Bytes that are not UTF-8 are harmless in a comment. In a value they are reported later.
	data = bytes.ToValidUTF8(textfile.Clean(data), []byte(notUTF8))
	data = bytes.ReplaceAll(data, []byte("\u00a0"), []byte(" "))
	data = indentation.ReplaceAllFunc(data, func(start []byte) []byte {
		return bytes.Map(func(r rune) rune {
			switch {
			case strings.ContainsRune(zeroWidth, r):
				return -1
			case unicode.IsSpace(r):
				return ' '
			}
			return '-'
		}, start)
	})
	return fence.ReplaceAll(blankLine.ReplaceAll(data, nil), nil)
}

// trimmed strips spaces and zero-width characters from the ends of an unquoted value.
func trimmed(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(zeroWidth, r) })
}
