package namematch

import "unicode/utf8"

// remainder is the bytes left in two texts once one has ended. Both are above zero if they differ.
type remainder struct{ a, b int }

// comparison counts the steps spent on one pair of names, across all pairs of their splits. After
// maxSteps nothing matches.
type comparison struct{ steps int }

const maxSteps, maxStepsPerAlign = 50_000, 4096

// align compares two texts, trying each spelling of a letter such as Ü.
func (c *comparison) align(a, b string) remainder {
	allowed := min(maxStepsPerAlign, maxSteps-c.steps)
	w := aligner{best: remainder{len(a) + 1, len(b) + 1}, steps: allowed}
	w.from(a, b)
	c.steps += allowed - w.steps
	return w.best
}

type aligner struct {
	best  remainder
	steps int
}

func (w *aligner) from(a, b string) {
	for ; w.steps > 0 && w.best != (remainder{}); w.steps-- {
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		switch {
		case a != "" && b != "" && x == y:
			a, b = a[xSize:], b[ySize:]
			continue
		case a == "" || b == "":
			if min(w.best.a, w.best.b) > 0 || len(a)+len(b) < w.best.a+w.best.b {
				w.best = remainder{len(a), len(b)}
			}
			// A soft sign at the end has no letter.
			if x != 'Ь' && y != 'Ь' {
				return
			}
		}
		w.steps--
		if forms := spellings(x); forms != nil {
			for _, form := range forms {
				w.from(form+a[xSize:], b)
			}
		} else {
			for _, form := range spellings(y) {
				w.from(a, form+b[ySize:])
			}
		}
		return
	}
}
