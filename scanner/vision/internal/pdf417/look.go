package pdf417

// Text and the edges of other symbols often resemble a blurred guard. So the more blurred it is, the
// better it must fit, the more alike its crossings must be, and the larger its modules.
var guardLimits = [len(blurs)]struct{ fit, alike, module float64 }{
	{0.9, 0.5, 0}, {0.9, 0.5, 0}, {0.93, 0.7, 1.1}, {0.955, 0.82, 1.6}, {0.96, 0.85, 1.9}, {0.975, 0.88, 2.1},
}

// measureLook finds the look that best explains the mean of some crossings, and reports whether
// they are those of a guard.
func (l *Locator) measureLook(t *track, crossings []crossing) bool {
	l.budget -= 15
	// Blur biases the crossings a little, so the mean has a margin in which to shift and stretch the pattern.
	const perModule, margin = 3, 2
	size := perModule * (len(t.sharp) + 2*margin)
	mean := l.line.buffer[:size]
	clear(mean)
	var alike, module float64
	var before [maxLine]float32
	for i, c := range crossings {
		var ink [maxLine]float32
		t.add(ink[:size], c.at.Sub(c.module.Mul(lead+margin-0.5/perModule)), c.module.Mul(1.0/perModule))
		for x := range mean {
			mean[x] += ink[x]
		}
		// The wide bar would make any two crossings seem alike.
		narrow := ink[perModule*(lead+margin+1) : size-perModule*(margin+1)]
		if normalise(narrow); i > 0 {
			alike += float64(dot(narrow, before[:])) / float64(len(crossings)-1)
		}
		copy(before[:], narrow)
		module += c.module.Len() / float64(len(crossings))
	}
	if alike < guardLimits[0].alike {
		return false
	}
	l.line.ink = mean
	l.line.addUp()
	at, step := float64(perModule*margin), perModule/2.0
	var best float32
	t.look, best = t.nearestLook(&l.line, at, step)
	for _, size := range [...]float64{1, 0.5} {
		for _, move := range [...][2]float64{{0.8, 0}, {-0.8, 0}, {-0.7, 0.08}, {0.7, -0.08}} {
			if look, fit := t.nearestLook(&l.line, at+size*move[0], step+size*move[1]); fit > best {
				t.look, best, at, step = look, fit, at+size*move[0], step+size*move[1]
			}
		}
	}
	limits := guardLimits[t.look.blur]
	if !l.video { // a still is worth more false tries
		limits.fit = min(limits.fit, 0.94)
	}
	return float64(best) > limits.fit && alike > limits.alike && module > limits.module
}

// nearestLook compares the guard's looks with samples of a line, from a position on and a step apart.
func (g *guard) nearestLook(l *line, at, step float64) (nearest look, best float32) {
	var buffer [maxLine]float32
	samples := buffer[:2*len(g.sharp)]
	for i := range samples {
		centre := at + (float64(i)+0.5)*step
		samples[i] = l.sumTo(centre+0.5) - l.sumTo(centre-0.5)
	}
	normalise(samples)
	for blur := range g.looks {
		for spread, pattern := range g.looks[blur] {
			if fit := dot(samples, pattern); fit > best {
				nearest, best = look{blur, spread}, fit
			}
		}
	}
	return nearest, best
}
