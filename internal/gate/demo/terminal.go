package demo

import (
	"bytes"
	"context"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/codefile"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// readInput passes input to the scanner as it comes, except a line that names a file, and a file
// that is piped in: their codes are scanned. It reports whether there was any input.
func (s *player) readInput(ctx context.Context, in io.Reader) (hadInput bool) {
	buffer := make([]byte, limits.Scan)
	for {
		n, err := in.Read(buffer)
		if !hadInput && !verdicttext.IsTerminal(in) && codefile.Is(buffer[:n]) {
			s.scanFile(ctx, "standard input", io.MultiReader(bytes.NewReader(buffer[:n]), in))
			return true
		}
		hadInput = hadInput || n > 0
		for line := range bytes.Lines(buffer[:n]) {
			if path := fileNamed(string(line)); path != "" {
				s.scanPath(ctx, path)
			} else if _, err := s.port.Write(line); err != nil {
				return hadInput
			}
		}
		if err != nil {
			return hadInput
		}
	}
}

func (s *player) scanPath(ctx context.Context, path string) {
	file, err := os.Open(path)
	if err != nil {
		s.note(ctx, sanitize.Text("Not scanned: "+err.Error()))
		return
	}
	defer file.Close()
	s.scanFile(ctx, path, file)
}

func (s *player) scanFile(ctx context.Context, name string, file io.Reader) {
	codes, err := codesIn(ctx, file)
	if err == nil {
		_, err = scanAll(ctx, s.socket, codes) // the watcher brings the verdicts
	}
	if err != nil {
		s.note(ctx, sanitize.Text("Not scanned: "+name+": "+err.Error()))
	}
}

var escaped = regexp.MustCompile(`\\(.)`)

// fileNamed returns the regular file that a line names, or "". Terminals write a dragged-in file
// as it is, in quotes, with backslashes or as a URL.
func fileNamed(line string) string {
	line = strings.TrimSpace(line)
	spellings := []string{line, strings.Trim(line, `"'`), escaped.ReplaceAllString(line, "$1")}
	if address, err := url.Parse(line); err == nil && address.Scheme == "file" {
		spellings = append(spellings, address.Path)
	}
	for _, path := range spellings {
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path, "~/") {
			path = filepath.Join(home, path[1:])
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}
