package specimen

import "strings"

// Terminal returns the symbol as lines of half blocks, each two modules high. It sets black on white,
// since many scanners do not read the inverse.
func (s Symbol) Terminal() string {
	blocks := map[[2]bool]string{{false, false}: " ", {true, false}: "▀", {false, true}: "▄", {true, true}: "█"}
	var text strings.Builder
	for y := 0; y < s.Side(); y += 2 {
		text.WriteString("\x1b[30;107m")
		for x := range s.Side() {
			text.WriteString(blocks[[2]bool{s.dark(x, y), s.dark(x, y+1)}])
		}
		text.WriteString("\x1b[0m\n")
	}
	return text.String()
}
