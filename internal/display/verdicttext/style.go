package verdicttext

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// Style says whether text is coloured.
type Style bool

// StyleFor colours a terminal, unless NO_COLOR is set or the terminal is dumb.
func StyleFor(w io.Writer) Style {
	return Style(IsTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb")
}

// IsTerminal reports whether a reader or a writer is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (s Style) paint(code, text string) string {
	if !s {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

// Good colours text green.
func (s Style) Good(text string) string { return s.paint("32", text) }

// Bad colours text red.
func (s Style) Bad(text string) string { return s.paint("1;31", text) }

// Warn colours text yellow.
func (s Style) Warn(text string) string { return s.paint("33", text) }

// Faint dims text.
func (s Style) Faint(text string) string { return s.paint("2", text) }

// Mark returns the word for a check's state, padded to width. A check that has not passed is
// only open while the result is pending.
func (s Style) Mark(check credential.Check, result credential.Result, width int) string {
	paint, word := s.Bad, "FAILED"
	if check.OK {
		paint, word = s.Good, "ok"
	} else if result == credential.Pending {
		paint, word = s.Warn, "open"
	}
	return paint(fmt.Sprintf("%-*s", width, word))
}

// Badge returns a result in capitals on its colour, always nine columns wide.
func (s Style) Badge(result credential.Result) string {
	switch result {
	case credential.Green:
		return s.paint("1;30;42", "  GREEN  ")
	case credential.Pending:
		return s.paint("1;30;43", " PENDING ")
	}
	return s.paint("1;97;41", "   RED   ")
}
