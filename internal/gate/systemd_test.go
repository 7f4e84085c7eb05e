package gate

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sealgate/sealgate/display"
)

func TestAStatusFitsWhatSystemdReads(t *testing.T) {
	const pipeBuf = 4096
	line := statusLine(&display.Status{Problems: []string{"one\nREADY=1" + strings.Repeat("𠀀", 2000), "two"}})
	if len(line) > pipeBuf || !utf8.ValidString(line) || strings.Contains(line, "\n") || !strings.Contains(line, "1 more") {
		t.Errorf("%d bytes: %.80s", len(line), line)
	}
}
