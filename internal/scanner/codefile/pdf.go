package codefile

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"regexp"
	"strconv"
)

const (
	maxPages = 32
	// Pages are drawn at pageDPI, a little over 2 pixels for a module of 0.2 mm. A page that
	// would have fewer or more pixels than these is scaled.
	pageDPI                      = 300
	minPagePixels, maxPagePixels = 2_000_000, 16_000_000
	// maxPageSide, and four times maxPagePixels, keep a second, doubled drawing within the limits of an image.
	maxPageSide = 30_000
	// maxRedrawn is how many pages may be drawn again at twice the resolution.
	maxRedrawn = 4
)

var (
	pageCount = regexp.MustCompile(`(?m)^Pages: +(\d+)$`)
	pageSize  = regexp.MustCompile(`(?m)^Page +(\d+) size: +(\S+) x (\S+) pts`)
	pgmHeader = regexp.MustCompile(`^P5\s(\d{1,5})\s(\d{1,5})\s255\s`)
)

// readPDF draws each page for read. Drawing finds codes made of lines or of a font's
// glyphs as well as pictures, and leaves out what a viewer would not show.
func readPDF(ctx context.Context, data []byte, read func(*image.Gray) pageResult) error {
	j, err := newJob("PDF document", "poppler-utils", data)
	if err != nil {
		return err
	}
	defer j.close()
	info, err := j.run(ctx, "pdfinfo", "-l", strconv.Itoa(maxPages), inputName)
	if err != nil {
		return err
	}
	resolutions, err := pageResolutions(info)
	if err != nil {
		return err
	}
	var found bool
	readPage := func(page int, dpi float64) (pageResult, error) {
		picture, err := j.drawPage(ctx, page, dpi)
		if err != nil {
			return pageResult{}, err
		}
		result := read(picture)
		found = found || result.found
		return result, nil
	}
	var doubtful, blank []int
	for page, dpi := range resolutions {
		switch result, err := readPage(page, dpi); {
		case err != nil:
			return err
		case result.unread:
			doubtful = append(doubtful, page)
		case !result.found:
			blank = append(blank, page)
		}
	}
	if !found {
		doubtful = append(doubtful, blank...)
	}
	for _, page := range doubtful[:min(len(doubtful), maxRedrawn)] {
		if _, err := readPage(page, 2*resolutions[page]); err != nil && (!found || ctx.Err() != nil) {
			return err
		}
	}
	if !found && j.complaint != "" { // poppler draws what it can of a damaged file, and succeeds
		return j.damaged()
	}
	return nil
}

// pageResolutions returns the dots per inch for each page that pdfinfo lists. The document's
// title and author come first and may imitate any line, so the last count is the real one.
func pageResolutions(info []byte) ([]float64, error) {
	var pages int
	if counts := pageCount.FindAllSubmatchIndex(info, -1); counts != nil {
		last := counts[len(counts)-1]
		pages, _ = strconv.Atoi(string(info[last[2]:last[3]])) // the largest int if out of range
		info = info[last[1]:]
	}
	if pages > maxPages {
		return nil, fmt.Errorf("the PDF document has %d pages, over the limit of %d; print the page with the code to a new PDF", pages, maxPages)
	}
	var resolutions []float64
	for _, size := range pageSize.FindAllSubmatch(info, pages) {
		width, height := inches(size[2]), inches(size[3])
		dpiFor := func(pixels float64) float64 { return math.Sqrt(pixels / (width * height)) }
		resolutions = append(resolutions, min(max(pageDPI, dpiFor(minPagePixels)), dpiFor(maxPagePixels), maxPageSide/max(width, height)))
	}
	if len(resolutions) == 0 {
		return nil, errNoPages
	}
	return resolutions, nil
}

var errNoPages = errors.New("the PDF document is damaged: it has no pages; copy or download it again")

// inches converts a length in points, and keeps it finite and above zero.
func inches(points []byte) float64 {
	length, _ := strconv.ParseFloat(string(points), 64)
	if !(length >= 1) {
		length = 1
	}
	return min(length, 1e12) / 72
}

// drawPage counts pages from 0.
func (j *job) drawPage(ctx context.Context, page int, dpi float64) (*image.Gray, error) {
	number, side := strconv.Itoa(page+1), strconv.Itoa(2*maxPageSide+1)
	out, err := j.run(ctx, "pdftoppm", "-gray", "-cropbox", "-r", strconv.FormatFloat(dpi, 'f', 8, 64),
		"-W", side, "-H", side, "-f", number, "-l", number, inputName)
	if err != nil {
		return nil, err
	}
	picture := parsePGM(out)
	if picture == nil {
		j.complaint = cmp.Or(j.complaint, "page "+number+" cannot be drawn")
		return nil, j.damaged()
	}
	return picture, nil
}

// parsePGM returns the picture that pdftoppm printed, or nil.
func parsePGM(data []byte) *image.Gray {
	header := pgmHeader.FindSubmatch(data)
	if header == nil {
		return nil
	}
	width, _ := strconv.Atoi(string(header[1]))
	height, _ := strconv.Atoi(string(header[2]))
	pixels := bytes.TrimPrefix(data, header[0])
	if int64(len(pixels)) != int64(width)*int64(height) {
		return nil
	}
	return &image.Gray{Pix: pixels, Stride: width, Rect: image.Rect(0, 0, width, height)}
}
