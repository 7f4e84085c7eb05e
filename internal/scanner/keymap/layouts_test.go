package keymap

import (
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/testkit"
)

// TestLayoutsAgreeWithXKB looks up every character of every layout in X's own
// keyboard data, which differs from Windows only in the places listed.
func TestLayoutsAgreeWithXKB(t *testing.T) {
	xkbcli := testkit.Tool(t, "xkbcli")
	for name, c := range map[string]struct{ xkb, windowsOnly string }{
		"us": {"us", `\|`},     // again on the key left of Z, which US keyboards lack
		"uk": {"gb", "¦éúíóá"}, // with AltGr
		"de": {"de", ""},
		"fr": {"fr", deadTilde + deadGrave}, // not dead in X
	} {
		output, err := exec.Command(xkbcli, "compile-keymap", "--layout", c.xkb).Output()
		if err != nil {
			t.Fatal(err)
		}
		var differing []rune
		for i, code := range layoutKeys() {
			symbols := keysyms(t, string(output), code)
			for level, characters := range Named(name).levels {
				if r := characters[i]; r != ' ' && (level >= len(symbols) || symbols[level] != keysymOf(r)) {
					differing = append(differing, r)
				}
			}
		}
		if string(differing) != c.windowsOnly {
			t.Errorf("%s differs from X's %s in %+q, want %+q", name, c.xkb, string(differing), c.windowsOnly)
		}
	}
}

// keysyms returns the symbols of a key, level by level. X's codes are evdev's plus 8.
func keysyms(t *testing.T, keymap string, code uint16) []string {
	name := regexp.MustCompile(fmt.Sprintf(`(<\w+>) *= %d;`, code+8)).FindStringSubmatch(keymap)
	if name == nil {
		t.Fatalf("X has no key %d", code)
	}
	list := regexp.MustCompile(`key ` + name[1] + `[^}]*?\s\[([^]]*)]`).FindStringSubmatch(keymap)
	if list == nil {
		t.Fatalf("X has no symbols for %s", name[1])
	}
	return strings.Fields(strings.ReplaceAll(list[1], ",", " "))
}

// keysymOf returns X's name for a character. Letters and digits are their own.
func keysymOf(r rune) string {
	characters := []rune(`!"#$%&'()*+,-./:;<=>?@[\]^_` + "`" + `{|}~£¤¦§¬°²³µÄÖÜßàáäçèéíóöùúü€` + deadGrave + deadAcute + deadCircumflex + deadTilde + deadDiaeresis)
	names := strings.Fields(`exclam quotedbl numbersign dollar percent ampersand apostrophe parenleft parenright asterisk plus comma
		minus period slash colon semicolon less equal greater question at bracketleft backslash bracketright asciicircum underscore
		grave braceleft bar braceright asciitilde sterling currency brokenbar section notsign degree twosuperior threesuperior mu
		Adiaeresis Odiaeresis Udiaeresis ssharp agrave aacute adiaeresis ccedilla egrave eacute iacute oacute odiaeresis ugrave
		uacute udiaeresis EuroSign dead_grave dead_acute dead_circumflex dead_tilde dead_diaeresis`)
	if i := slices.Index(characters, r); i >= 0 {
		return names[i]
	}
	return string(r)
}
