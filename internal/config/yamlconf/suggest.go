package yamlconf

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

func choose(text string, options []string) (string, error) {
	if i := slices.IndexFunc(options, func(option string) bool { return fold(option) == fold(text) }); i >= 0 {
		return options[i], nil
	}
	if near := Nearest(text, options); near != "" {
		return "", fmt.Errorf("%q is unknown; did you mean %q?", sanitize.Short(text), near)
	}
	return "", fmt.Errorf("%q is unknown; use one of %s", sanitize.Short(text), strings.Join(options, ", "))
}

func keyHint(key string, keys []string) string {
	if strings.Contains(key, ":") {
		return "put a space after the colon"
	}
	if near := Nearest(key, keys); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "check its indentation; the keys here are " + strings.Join(keys, ", ")
}

// Nearest returns the option of which word is most likely a typo, or "".
func Nearest(word string, options []string) string {
	word = fold(word)
	best, minCost := "", min(len(word)/3+1, 4)
	for _, option := range options {
		folded := fold(option)
		cost := minCost
		if len(word) < len(folded)+minCost {
			cost = distance(word, folded)
		}
		if min(len(word), len(folded)) >= 3 && (strings.Contains(word, folded) || strings.Contains(folded, word)) {
			cost = min(cost, 1)
		}
		if cost < minCost {
			best, minCost = option, cost
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
