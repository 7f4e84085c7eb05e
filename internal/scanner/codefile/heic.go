package codefile

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/imagefile"
)

var (
	photoSize   = regexp.MustCompile(`(?m)^image: (\d+)x(\d+)`)
	transparent = regexp.MustCompile(`alpha channel: yes`)
	// photoName leaves out the depth maps that some versions of libheif write too.
	photoName = regexp.MustCompile(`^photo(-\d+)?\.(jpg|png)$`)
)

// readHEIC converts each photo in the file for read.
func readHEIC(ctx context.Context, data []byte, read func(*image.Gray) pageResult) error {
	j, err := newJob("HEIC image", "libheif-examples", data)
	if err != nil {
		return err
	}
	defer j.close()
	info, err := j.run(ctx, "heif-info", inputName)
	if err != nil {
		return err
	}
	if err := checkPhotos(info); err != nil {
		return err
	}
	// PNG takes several times as long to write, but JPEG has no transparency. Several photos become photo-1.jpg and so on.
	output := "photo.jpg"
	if transparent.Match(info) {
		output = "photo.png"
	}
	if _, err := j.run(ctx, "heif-convert", "-q", "95", inputName, output); err != nil {
		return err
	}
	entries, _ := os.ReadDir(j.dir) // a failure shows as no photos
	photos := 0
	for _, entry := range entries {
		if !photoName.MatchString(entry.Name()) {
			continue
		}
		converted, err := os.ReadFile(filepath.Join(j.dir, entry.Name()))
		if err != nil {
			return err
		}
		picture, err := imagefile.Decode(converted)
		if err != nil {
			return fmt.Errorf("the HEIC image, once converted: %w", err)
		}
		read(picture)
		photos++
	}
	if photos == 0 {
		j.complaint = cmp.Or(j.complaint, "it holds no photo")
		return j.damaged()
	}
	return nil
}

// checkPhotos applies the limits to the photos that heif-info lists, before any is decoded.
func checkPhotos(info []byte) error {
	sizes := photoSize.FindAllSubmatch(info, -1)
	if len(sizes) > maxPages {
		return fmt.Errorf("the HEIC image holds %d photos, over the limit of %d; export the one with the code", len(sizes), maxPages)
	}
	var pixels float64
	for _, size := range sizes {
		width, _ := strconv.ParseFloat(string(size[1]), 64)
		height, _ := strconv.ParseFloat(string(size[2]), 64)
		pixels += width * height
	}
	if pixels > limits.Pixels {
		return fmt.Errorf("the HEIC image has %.1f megapixels, over the limit of %d megapixels; crop it or scale it down", pixels/1e6, limits.Pixels/1_000_000)
	}
	return nil
}
