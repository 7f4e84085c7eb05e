package camera

import (
	"image"
	"time"
)

const (
	// A frame is compared with the last one read on a coarse grid. Each cell is the mean of a few
	// pixels, so that sensor noise does not count as motion.
	gridWidth, gridHeight = 32, 18
	cellSamples           = 4
	motionThreshold       = 12 // grey levels

	// settleTime is how long every frame is read after a movement: a hand comes
	// to rest, and focus and exposure follow.
	settleTime = time.Second
	// A still scene is still read periodically: rarely if it is empty, and otherwise often enough to
	// know that the code is still in view.
	emptyInterval = time.Second
	codeInterval  = 200 * time.Millisecond
)

type grid [gridWidth * gridHeight]uint8

// frameSelector decides which frames are worth reading.
type frameSelector struct {
	repeatAfter time.Duration

	reference            grid
	jpegSize             int
	lastMotion, lastRead time.Time
	// lastCode is when a code was last read. hadCode is set if the latest read found one.
	lastCode time.Time
	hadCode  bool
	spare    *image.Gray
}

// selectFrame returns the picture to read, or nil if the frame shows nothing new.
func (s *frameSelector) selectFrame(f *frame, now time.Time) (_ *image.Gray, err error) {
	// A code that is hard to read must not seem to leave and come back.
	inView := now.Sub(s.lastCode) < max(s.repeatAfter, settleTime)
	every := emptyInterval
	if inView {
		every = min(codeInterval, s.repeatAfter/4)
	}
	missedCode := inView && !s.hadCode
	due := now.Sub(s.lastMotion) < settleTime || now.Sub(s.lastRead) >= every || missedCode

	// Decoding a JPEG costs more than searching it, so skip one whose size changed by under 2%. A code
	// coming into view changes the size by more.
	if similarJPEG := f.compressed() && abs(len(f.data)-s.jpegSize)*50 < s.jpegSize; similarJPEG && !due && !inView {
		return nil, nil
	}
	data, g, err := f.plane()
	if err != nil {
		return nil, err
	}
	s.jpegSize = len(f.data)
	current := sample(data, g)
	if s.reference.differs(&current) || s.lastRead.IsZero() {
		s.lastMotion, due = now, true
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

// recordRead records the result of a read, and returns the time since which the codes may have been
// in view. On a slow machine two reads can be far apart.
func (s *frameSelector) recordRead(code bool, now time.Time) (since time.Time) {
	since = now
	if s.hadCode {
		since = s.lastRead
	}
	if s.lastRead, s.hadCode = now, code; code {
		s.lastCode = now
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
		if abs(int(cell)-int(other[i])) > motionThreshold {
			return true
		}
	}
	return false
}

func abs(n int) int { return max(n, -n) }
