package textinput

import (
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// candidates yields the text unchanged, and then each possible original. It may yield duplicates.
func candidates(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		if !yield(text) {
			return
		}
		for _, span := range spans(text) {
			for _, repaired := range charsetRepairs(span) {
				for _, candidate := range unwrapped(unquote(repaired)) {
					if !yield(candidate) {
						return
					}
				}
			}
		}
	}
}

// bareStart is where a VDS-NC or a JWT may begin.
var bareStart = regexp.MustCompile(`(?m)^[ \t]*(?:\{|eyJ)`)

// spans returns the parts of text that may be the code. A greeting may precede it and a sign-off
// may follow it, with or without a blank line.
func spans(text string) (all []string) {
	starts := []string{strings.TrimLeft(text, "\n")}
	if match := bareStart.FindStringIndex(text); match != nil {
		starts = append(starts, text[match[0]:])
	}
	for _, start := range slices.Compact(starts) {
		paragraph, _, _ := strings.Cut(start, "\n\n")
		line, _, _ := strings.Cut(start, "\n")
		all = append(all, start, paragraph, line)
	}
	return slices.Compact(all)
}

// charsetRepairs returns text with each kind of character damage undone: a wrong encoding,
// invisible characters, decomposed accents and typographic quotes.
func charsetRepairs(text string) []string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // cannot fail: every byte is mapped
	}
	all := []string{text, stripInvisible(text), norm.NFC.String(text), strings.NewReplacer("“", `"`, "”", `"`).Replace(stripInvisible(text))}
	// UTF-8 that was opened as Windows-1252, and saved as UTF-8.
	if original, err := charmap.Windows1252.NewEncoder().String(text); err == nil && utf8.ValidString(original) {
		all = append(all, original)
	}
	return slices.Compact(all)
}

// stripInvisible drops the characters that have no width, and makes each space a plain one.
func stripInvisible(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Zs, r):
			return ' '
		case unicode.In(r, unicode.Zl, unicode.Zp):
			return '\n'
		}
		return r
	}, text)
}

func stripSpaces(text string) string { return strings.Join(strings.Fields(text), "") }

// unwrapped returns the ways to put a text on one line again. Base45 has a space among its digits,
// and mail programs break lines at spaces.
func unwrapped(text string) []string {
	var written, trimmed []string
	width, indent := 0, text[:len(text)-len(strings.TrimLeft(text, " \t"))]
	for line := range strings.SplitSeq(text, "\n") {
		if bare := strings.TrimSpace(line); bare != "" {
			line = strings.TrimPrefix(line, indent)
			written, trimmed, width = append(written, line), append(trimmed, bare), max(width, utf8.RuneCountInString(line))
		}
	}
	// A line that is shorter than the rest has lost the space at its end.
	var padded strings.Builder
	for _, line := range written {
		if padded.WriteString(line); utf8.RuneCountInString(line) < width {
			padded.WriteByte(' ')
		}
	}
	return []string{
		text, strings.Join(written, ""), strings.ReplaceAll(text, "\n", " "), padded.String(), strings.Join(trimmed, ""), strings.Join(trimmed, " "), stripSpaces(text),
	}
}

// unquote removes the quotes of a spreadsheet's cell, a JSON string, a sentence or
// Markdown, and the empty cells after them.
func unquote(text string) string {
	bare := strings.TrimRight(strings.TrimSpace(text), ",;\t")
	if plain, err := jsontext.AppendUnquote(nil, bare); err == nil {
		return string(plain)
	}
	for _, pair := range [...][2]string{{`"`, `"`}, {"'", "'"}, {"“", "”"}, {"‘", "’"}, {"<", ">"}, {"```", "```"}, {"`", "`"}} {
		if rest, opens := strings.CutPrefix(bare, pair[0]); opens && strings.HasSuffix(rest, pair[1]) {
			if rest = strings.TrimSuffix(rest, pair[1]); pair[0] == `"` {
				return strings.ReplaceAll(rest, `""`, `"`) // RFC 4180
			}
			return rest
		}
	}
	if bare != strings.TrimSpace(text) {
		return bare
	}
	return text
}

var (
	mailQuote = regexp.MustCompile(`(?m)^(?:> ?)+`)
	fence     = regexp.MustCompile("(?m)^```\\w*$")
)

// unquoteMail removes the marks of a reply, and of a block of code in Markdown. No
// line of a wrapped code starts with them.
func unquoteMail(text string) string {
	return fence.ReplaceAllString(mailQuote.ReplaceAllString(text, ""), "")
}
