package namematch

import "unicode/utf8"

// rests holds the bytes that are left of two texts once one has run out. Both
// are above zero if the texts disagree.
type rests struct{ a, b int }

// comparison is the work on one pair of names. Each reading of one meets each of
// the other, so its steps are bounded as a whole. Once they are spent, nothing agrees.
type comparison struct{ steps int }

const mostSteps, mostStepsInAWalk = 50_000, 4096

// align walks two texts, trying each spelling of a letter such as Ü. It returns
// the rests of the best alignment.
func (c *comparison) align(a, b string) rests {
	allowed := min(mostStepsInAWalk, mostSteps-c.steps)
	w := walk{best: rests{len(a) + 1, len(b) + 1}, steps: allowed}
	w.from(a, b)
	c.steps += allowed - w.steps
	return w.best
}

type walk struct {
	best  rests
	steps int
}

func (w *walk) from(a, b string) {
	for ; w.steps > 0 && w.best != (rests{}); w.steps-- {
		x, xSize := utf8.DecodeRuneInString(a)
		y, ySize := utf8.DecodeRuneInString(b)
		switch {
		case a != "" && b != "" && x == y:
			a, b = a[xSize:], b[ySize:]
			continue
		case a == "" || b == "":
			if min(w.best.a, w.best.b) > 0 || len(a)+len(b) < w.best.a+w.best.b {
				w.best = rests{len(a), len(b)}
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
