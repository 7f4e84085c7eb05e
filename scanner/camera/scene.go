package camera

import (
	"image"
	"time"
)

const (
	// A frame is compared with the last one read on a coarse grid, each of whose
	// cells is the mean of a few pixels, so that sensor noise is not movement.
	gridWidth, gridHeight = 32, 18
	cellSamples           = 4
	movedBy               = 12 // grey levels

	// settleFor is how long every frame is read after a movement: a hand comes
	// to rest, and focus and exposure follow.
	settleFor = time.Second
	// A still scene is read now and then all the same: seldom if it is empty,
	// and often enough to know that a code is still in view.
	emptyEvery = time.Second
	codeEvery  = 200 * time.Millisecond
)

type grid [gridWidth * gridHeight]uint8

// scene decides which frames are worth reading.
type scene struct {
	repeatAfter time.Duration

	reference   grid
	jpegSize    int
	moved, read time.Time
	// code is when one was last read, and hadCode whether in the latest reading.
	code    time.Time
	hadCode bool
	spare   *image.Gray
}

// look returns the picture to read, or nil if the frame shows nothing new.
func (s *scene) look(f *frame, now time.Time) (_ *image.Gray, err error) {
	// A code that is hard to read must not seem to leave and come back.
	inView := now.Sub(s.code) < max(s.repeatAfter, settleFor)
	every := emptyEvery
	if inView {
		every = min(codeEvery, s.repeatAfter/4)
	}
	due := now.Sub(s.moved) < settleFor || now.Sub(s.read) >= every || inView && !s.hadCode

	// Decoding a JPEG costs more than reading it, and a code changes its size.
	if f.compressed() && !due && !inView && abs(len(f.data)-s.jpegSize)*50 < s.jpegSize {
		return nil, nil
	}
	data, g, err := f.plane()
	if err != nil {
		return nil, err
	}
	s.jpegSize = len(f.data)
	current := sample(data, g)
	if s.reference.differs(&current) || s.read.IsZero() {
		s.moved, due = now, true
	}
	if !due {
		return nil, nil
	}
	s.reference = current
	picture, err := f.grey(s.spare)
	if !f.compressed() {
		s.spare = picture
	}
	return picture, err
}

// saw notes the result of a reading, and returns since when the codes may have
// been in view. On a slow machine two readings can be far apart.
func (s *scene) saw(code bool, now time.Time) (since time.Time) {
	since = now
	if s.hadCode {
		since = s.read
	}
	if s.read, s.hadCode = now, code; code {
		s.code = now
	}
	return since
}

func sample(data []byte, g geometry) (cells grid) {
	const across, down = gridWidth * cellSamples, gridHeight * cellSamples
	var columns [across]int
	for x := range columns {
		columns[x] = (2*x + 1) * g.width / (2 * across) * g.step
	}
	var sums [len(cells)]uint16
	for y := range down {
		row, rowSums := data[(2*y+1)*g.height/(2*down)*g.stride:], sums[y/cellSamples*gridWidth:]
		for x, column := range columns {
			rowSums[x/cellSamples] += uint16(row[column])
		}
	}
	for i, sum := range sums {
		cells[i] = uint8(sum / (cellSamples * cellSamples))
	}
	return cells
}

func (g *grid) differs(other *grid) bool {
	for i, cell := range g {
		if abs(int(cell)-int(other[i])) > movedBy {
			return true
		}
	}
	return false
}

func abs(n int) int { return max(n, -n) }
