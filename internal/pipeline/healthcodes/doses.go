package healthcodes

import (
	"slices"
	"strconv"
	"strings"
)

// DoseNumber reads a dose's place in its series from free text: "2", "second" or
// "Booster". The number is 0 where the text gives none.
func DoseNumber(text string) (number int, booster bool) {
	if text == "" {
		return 0, false
	}
	if n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 8); err == nil {
		return int(n), false
	}
	word := strings.TrimSuffix(normalize(text), "DOSE")
	// The 1 in "Booster 1" counts boosters, not doses.
	if strings.TrimRight(word, "0123456789") == "BOOSTER" {
		return 0, true
	}
	return slices.Index([]string{"FIRST", "SECOND", "THIRD", "FOURTH"}, word) + 1, false
}
