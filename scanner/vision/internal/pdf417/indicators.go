package pdf417

import (
	"cmp"
	"math"
	"slices"

	"github.com/sealgate/sealgate/scanner/vision/internal/geom"
	"github.com/sealgate/sealgate/scanner/vision/internal/raster"
)

// A shape is what the row indicators say of a symbol.
type shape struct{ rows, cols, checks int }

// A row indicator is 30 times a third of the row's number, plus one of three facts about the shape.
const factValues = 30

func (s shape) valid() bool {
	const minRows, maxChecks = 3, 512
	return s.rows >= minRows && s.checks <= maxChecks && s.checks < s.rows*s.cols && s.rows*s.cols < prime
}

// A mark is a row whose indicator was seen around one of the strip's lines.
type mark struct {
	row    int
	line   float64
	weight float64
}

func byRow(a, b mark) int { return a.row - b.row }

// readIndicators reads the column beside a guard. It leaves the strip over that column, with a line for each row.
func (l *Locator) readIndicators(t *track) (shape, bool) {
	s, m := &l.strip, l.matchers.get(t.look)
	if s.start(t); s.uniform() {
		return shape{}, false
	}
	l.budget -= 40 + 3*len(s.near)
	const window = 12
	s.alignSide(s.near, 2, window)
	s.alignShear(1, maxShear, 0)
	s.alignSide(s.far, 3, window)
	all := l.findMarks(m)
	marks := inLine(all)
	place, ok := fitRows(marks)
	// On bent paper the rows are not evenly spaced, so follow them outwards.
	for ok {
		more := slices.DeleteFunc(slices.Clone(all), func(m mark) bool {
			return math.Abs(m.line-place(m.row)) > 0.7*math.Abs(place(m.row+1)-place(m.row))
		})
		more = slices.DeleteFunc(more, func(m mark) bool {
			return !slices.ContainsFunc(marks, func(n mark) bool { return max(m.row-n.row, n.row-m.row) <= 2*clusters })
		})
		if len(more) <= len(marks) {
			break
		}
		marks = more
		place, ok = fitRows(marks)
	}
	if !ok {
		return shape{}, false
	}
	found := s.readShape(m, place, slices.MinFunc(marks, byRow).row, slices.MaxFunc(marks, byRow).row)
	// The guard cannot be much longer than the rows beside it.
	if height := math.Abs(place(found.rows) - place(0)); !found.valid() || height < 0.5*float64(len(s.near)) {
		return found, false
	}
	near, far := make([]geom.Point, found.rows), make([]geom.Point, found.rows)
	for row := range near {
		near[row], far[row] = pointAt(s.near, place(row)), pointAt(s.far, place(row))
	}
	s.near, s.far, s.offsets = near, far, raster.Resize(s.offsets, found.rows)
	return found, true
}

// start lays close lines over the column beside a guard.
func (s *strip) start(t *track) {
	const maxLines = 400
	spacing, margin := 0.7, 2.0 // in modules
	s.window = 4
	if t.again {
		spacing, s.window = 0.45, 2 // for rows of about one module, and for crumpled paper
	}
	length := t.ends[1].at.Sub(t.ends[0].at).Len() / t.between(0.5).module.Len()
	lines := min(int((length+2*margin)/spacing)+1, maxLines)
	s.surface, s.inward, s.contrast, s.deblur = t.surface, t.inward, t.contrast/2, 0
	s.near, s.far, s.offsets = raster.Resize(s.near, lines), raster.Resize(s.far, lines), raster.Resize(s.offsets, lines)
	for i := range lines {
		c := t.between((float64(i)/float64(lines-1)*(length+2*margin) - margin) / length)
		s.near[i] = c.at.Add(c.module.Mul(t.border))
		s.far[i] = s.near[i].Add(c.module.Mul(t.inward * wordWidth))
	}
}

// pointAt interpolates between points, or extends them in a straight line.
func pointAt(points []geom.Point, at float64) geom.Point {
	last := len(points) - 1
	if i := int(at); at >= 0 && i < last {
		return mix(points[i], points[i+1], at-float64(i))
	}
	end := min(max(int(at), 0), last)
	return points[end].Add(points[last].Sub(points[0]).Mul((at - float64(end)) / float64(last)))
}

// findMarks reads lines as row indicators. Every other line is enough if that finds most rows.
func (l *Locator) findMarks(m *matcher) (marks []mark) {
	const minFit, trials, linesPerMark = 0.8, 10, 7
	s := &l.strip
	lines := make([]mark, len(s.near)) // one that was read has a weight, which is negative if it shows no codeword
	read := func(i int) bool {
		if lines[i].weight == 0 {
			l.budget -= 10
			best, row := s.readIndicator(m, i)
			if lines[i] = (mark{row, float64(i), float64(best.certainty) + 0.1}); best.fit < minFit {
				lines[i].weight = -1
			}
		}
		return lines[i].weight > 0
	}
	seen := 0
	for i := range trials {
		if read((i + 1) * len(lines) / (trials + 1) &^ 1) {
			seen++
		}
	}
	if seen < trials/3 {
		return nil
	}
	for _, step := range [...]int{2, 1} {
		marks = marks[:0]
		for i := 0; i < len(lines); i += step {
			if read(i) {
				marks = addMark(marks, lines[i])
			}
		}
		if len(inLine(marks)) >= max(len(lines)/linesPerMark, 2*clusters) {
			break
		}
	}
	return marks
}

// readIndicator returns the nearest codeword of any cluster to line i, and the row that it indicates.
func (s *strip) readIndicator(m *matcher, i int) (best reading, row int) {
	var scores edgeScores
	c := s.cell(i, 0, 0, 0)
	m.score(&scores, &c)
	for cluster := range clusters {
		if r := m.best(&scores, cluster); r.fit > best.fit {
			best, row = r, r.value/factValues*clusters+cluster
		}
	}
	return best, row
}

// addMark appends a mark, or merges it with the last if that is of the same row.
func addMark(marks []mark, next mark) []mark {
	const maxGap = 12 // lines
	n := len(marks) - 1
	if n < 0 || marks[n].row != next.row || next.line-marks[n].line > maxGap {
		return append(marks, next)
	}
	marks[n].weight += next.weight
	marks[n].line += (next.line - marks[n].line) * next.weight / marks[n].weight
	return marks
}

// uniform reports whether most lines look the same, as those across a linear barcode or a fence do.
func (s *strip) uniform() bool {
	const trials = 8
	middle, alike := s.cell(len(s.near)/2, 0, 0, 0), 0
	for i := range trials {
		if c := s.cell((i+1)*len(s.near)/(trials+1), 0, 0, 0); dot(middle[:], c[:]) > 0.9 {
			alike++
		}
	}
	return alike >= trials-1
}

// inLine returns the heaviest set of marks whose rows are evenly spaced.
func inLine(marks []mark) (best []mark) {
	const maxPairs, minPitch, maxPitch = 16, 0.9, 60
	slices.SortStableFunc(marks, func(a, b mark) int { return cmp.Compare(b.weight, a.weight) })
	heaviest := marks[:min(len(marks), maxPairs)]
	var bestWeight float64
	var agreeing []mark
	for i, a := range heaviest {
		for _, b := range heaviest[:i] {
			pitch := (b.line - a.line) / float64(b.row-a.row)
			if size := math.Abs(pitch); size < minPitch || size > maxPitch {
				continue
			}
			var weight float64
			var taken [clusters * (factValues + 1)]bool
			agreeing = agreeing[:0]
			for _, c := range marks {
				// Perspective makes the spacing less even the further a row is from the pair.
				slack := 0.5 + 0.06*float64(min(max(c.row-a.row, a.row-c.row), max(c.row-b.row, b.row-c.row)))
				if !taken[c.row] && math.Abs((c.line-a.line)/pitch-float64(c.row-a.row)) < min(slack, 1.5) {
					agreeing, weight, taken[c.row] = append(agreeing, c), weight+math.Sqrt(c.weight), true
				}
			}
			if weight > bestWeight {
				best, bestWeight = append(best[:0], agreeing...), weight
			}
		}
	}
	// Among many false marks some are in line by chance, but they leave most rows out.
	if len(best) == 0 || 3*len(best) < slices.MaxFunc(best, byRow).row-slices.MinFunc(best, byRow).row {
		return nil
	}
	return best
}

// fitRows returns the line on which each row lies, as a stiff parabola plus the mean deviation of the marks nearby.
func fitRows(marks []mark) (place func(row int) float64, ok bool) {
	const minMarks, stiffness = 3, 2000
	if len(marks) < minMarks {
		return nil, false
	}
	var centre float64
	for _, m := range marks {
		centre += float64(m.row) / float64(len(marks))
	}
	a, b := [9]float64{8: stiffness}, [3]float64{}
	for _, m := range marks {
		x, weight := float64(m.row)-centre, min(m.weight, 1)
		terms := [3]float64{1, x, x * x}
		for i, term := range terms {
			b[i] += weight * term * m.line
			for j := i; j < len(terms); j++ {
				a[3*i+j] += weight * term * terms[j]
			}
		}
	}
	if !geom.Solve(a[:], b[:]) {
		return nil, false
	}
	parabola := func(row int) float64 {
		x := float64(row) - centre
		return b[0] + x*(b[1]+x*b[2])
	}
	return func(row int) float64 {
		sum, total := 0.0, 0.1
		for _, m := range marks {
			distance := float64(m.row-row) / 2
			weight := min(m.weight, 1) / (1 + distance*distance*distance*distance)
			sum, total = sum+weight*(m.line-parabola(m.row)), total+weight
		}
		return parabola(row) + sum/total
	}, true
}

// readShape finds the three facts that best fit all the indicators from one row to another together.
func (s *strip) readShape(m *matcher, place func(row int) float64, first, last int) shape {
	var votes [clusters][factValues]float64
	var scores edgeScores
	for row := first; row <= min(last, clusters*factValues-1); row++ {
		at := place(row)
		i := min(max(int(at+0.5), 0), len(s.near)-1)
		c, cluster := s.cell(i, at-float64(i), 0, 0.15*math.Abs(place(row+1)-at)), row%clusters
		m.score(&scores, &c)
		for fact := range factValues {
			value := row/clusters*factValues + fact
			fit := scores.sum(&wordEdges()[cluster][value]) * m.scales[cluster][value]
			votes[cluster][fact] -= math.Log(float64(misfit(max(fit, 0))))
		}
	}
	var facts [clusters]int
	for cluster := range votes {
		facts[cluster] = slices.Index(votes[cluster][:], slices.Max(votes[cluster][:]))
	}
	if s.inward < 0 { // the right indicators have the same facts one row later (section 5.11.3)
		facts = [clusters]int{facts[1], facts[2], facts[0]}
	}
	return shape{rows: 3*facts[0] + facts[1]%3 + 1, cols: facts[2] + 1, checks: 2 << (facts[1] / 3)}
}
