// Package camera reads codes from a V4L2 camera, or from an MJPEG stream over HTTP or TCP. It always
// processes the newest frame, skips frames in which nothing moved, and stores none.
package camera

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
	"github.com/sealgate/sealgate/scanner/vision"
)

// Config describes a camera. Start from SetDefaults. With no address and no
// URL it means the only camera that is plugged in.
type Config struct {
	scanner.Address `yaml:",inline"`
	// URL is the address of an MJPEG stream, http://, https:// or tcp://, including any user name and password.
	URL string `yaml:"url"`

	// Width, Height and Format are requested from a V4L2 camera, which may choose another size.
	Width       int           `yaml:"width"`
	Height      int           `yaml:"height"`
	Format      string        `yaml:"format" enum:"auto,grey,yuyv,nv12,mjpeg"`
	RepeatAfter time.Duration `yaml:"repeat_after"`

	// Exposure, Gain and Focus are controls of a V4L2 camera. Each is "auto", "keep" to leave it as it is,
	// or a number in the camera's own units. Exposure may also be "step", its default: as it is,
	// with other values tried while something like a code stays unread.
	Exposure string `yaml:"exposure"`
	Gain     string `yaml:"gain"`
	Focus    string `yaml:"focus"`
}

// SetDefaults gives every setting its default.
func (c *Config) SetDefaults() {
	c.Width, c.Height, c.Format, c.RepeatAfter = 1280, 720, "auto", scanner.DefaultRepeatAfter
	c.Exposure, c.Gain, c.Focus = modeStep, modeKeep, modeKeep
}

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	if err := yamlconf.Choices(c); err != nil {
		return err
	}
	faults := c.validateControls()
	for key, pixels := range map[string]int{"width": c.Width, "height": c.Height} {
		if pixels < 64 || pixels > 8000 {
			faults = append(faults, yamlconf.Invalid(key, "%d is out of range; use between 64 and 8000 pixels", pixels))
		}
	}
	switch err := validateURL(c.URL); {
	case c.URL == "":
	case err != nil:
		faults = append(faults, err)
	case c.Address != scanner.Address{}:
		faults = append(faults, yamlconf.Invalid("url", `a camera is on the network or plugged in, not both; remove "url", or "device", "usb" and "serial_number"`))
	}
	return errors.Join(faults...)
}

// New returns the camera that config describes. It opens nothing. The result is
// also a scanner.Previewer.
func New(name string, config Config) scanner.Device {
	return &device{
		name: name, config: config, previews: make(chan chan *image.Gray),
		finder: discover.Finder{Address: config.Address, Kind: "camera"},
	}
}

// stallTimeout is how long a camera may send no usable frame before it is reopened.
const stallTimeout = 5 * time.Second

// source is an open camera.
type source interface {
	// next waits for a frame and returns the newest, which is valid until the
	// next call. After about a second it returns errNoFrame.
	next(ctx context.Context) (frame, error)
	// exposure returns the control that may be stepped, or nil.
	exposure() *control
	close()
}

// codeReader is a vision.Reader.
type codeReader interface {
	Read(*image.Gray) []vision.Code
	Unread() image.Rectangle
}

var errNoFrame = errors.New("no frame has come")

type device struct {
	name   string
	config Config
	tree   sysfs.Tree
	finder discover.Finder
	// previews receives a reply channel from each waiting call of Preview.
	previews chan chan *image.Gray
	// authErr is the last authentication failure of a network camera.
	authErr      error
	authFailedAt time.Time
}

func (d *device) Traits() scanner.Traits {
	return scanner.Traits{Name: d.name, RepeatAfter: d.config.RepeatAfter, WideView: true}
}

func (d *device) find() (sysfs.Node, error) {
	if strings.Contains(d.config.Device, "://") {
		return sysfs.Node{}, cmp.Or(validateURL(d.config.Device), errors.New(`"device" is for a camera that is plugged in; give a stream's address as "url"`))
	}
	// Hardware codecs are video devices too, so only USB devices are picked automatically.
	suits := func(n sysfs.Node) bool { return discover.IsCamera(n) && (n.ID.Vendor != 0 || d.config.Device != "") }
	node, err := d.finder.FindUsable(d.tree, sysfs.Video(), suits, unix.R_OK|unix.W_OK, func(path string) error {
		return fmt.Errorf(`%s: not a camera; name one that "sealgate devices" lists`, path)
	})
	switch {
	case errors.Is(err, discover.ErrAbsent) && d.config.Address == (scanner.Address{}):
		err = cmp.Or(findRibbon(d.tree), err)
	case err == nil && isRibbon(node) && !streamsAlone(node.Path):
		err = ribbonError(node.Path)
	}
	return node, err
}

func (d *device) Check(ctx context.Context) (string, error) {
	if d.config.URL != "" {
		return checkStream(ctx, d.config.URL)
	}
	node, err := d.find()
	if err == nil {
		err = checkV4L2(node.Path, d.config)
	}
	return node.Path, err
}

func (d *device) open(ctx context.Context) (_ source, where string, err error) {
	if d.config.URL != "" {
		// Cameras lock an account whose password is tried too often.
		if time.Since(d.authFailedAt) < 30*time.Second {
			return nil, "", d.authErr
		}
		camera, where, err := openStream(ctx, d.config.URL)
		if errors.Is(err, errUnauthorized) {
			d.authErr, d.authFailedAt = err, time.Now()
		}
		return camera, where, err
	}
	node, err := d.find()
	if err != nil {
		return nil, "", err
	}
	camera, err := openV4L2(node.Path, d.config)
	if err != nil {
		return nil, "", err
	}
	d.finder.Opened(node)
	return camera, node.Path, nil
}

func (d *device) Run(ctx context.Context, link scanner.Link) error {
	camera, where, err := d.open(ctx)
	if err != nil {
		return err
	}
	defer camera.close()
	return d.readFrames(ctx, camera, where, link, &vision.Reader{Video: true})
}

// readFrames decodes frames until the camera fails. It reports the camera as connected after the
// first usable frame.
func (d *device) readFrames(ctx context.Context, camera source, where string, link scanner.Link, reader codeReader) error {
	selector, lastUsable := frameSelector{repeatAfter: d.config.RepeatAfter}, time.Now()
	exposure := stepper{control: camera.exposure()}
	defer exposure.restore(time.Time{})
	var connected bool
	var fault error
	for ctx.Err() == nil {
		f, err := camera.next(ctx)
		if err != nil && !errors.Is(err, errNoFrame) {
			return err
		}
		now := time.Now()
		var picture *image.Gray
		if err == nil {
			picture, err = selector.selectFrame(&f, now)
		}
		if err != nil {
			if fault == nil || !errors.Is(err, errNoFrame) {
				fault = err
			}
			if now.Sub(lastUsable) >= stallTimeout {
				return fmt.Errorf(`%s: no usable picture for %v (%w); check the camera, its cable and its format`, where, stallTimeout, fault)
			}
			continue
		}
		if !connected {
			link.Connected(where)
			connected = true
		}
		if picture != nil {
			codes := reader.Read(picture)
			since := exposure.inViewSince(selector.recordRead(len(codes) > 0, now))
			for _, code := range codes {
				link.Deliver(scanner.Scan{Data: bytes.Clone(code.Data), Symbology: code.Symbology, Began: since, At: now})
			}
			unread := reader.Unread()
			seen := sighting{at: now, read: len(codes) > 0, moved: selector.lastMotion.Equal(now), unread: !unread.Empty(), dark: isDark(picture, unread)}
			if exposure.observe(seen) {
				selector.lastMotion = now // so that every frame of the new exposure is read
			}
		}
		d.servePreviews(&f)
		lastUsable, fault = time.Now(), nil
	}
	return ctx.Err()
}

func (d *device) servePreviews(f *frame) {
	var picture *image.Gray
	for {
		select {
		case reply := <-d.previews:
			if picture == nil {
				picture, _ = f.grey(nil)
			}
			reply <- picture
		default:
			return
		}
	}
}

// Preview encodes in the caller's goroutine, so that scanning does not wait.
func (d *device) Preview(ctx context.Context) ([]byte, error) {
	for {
		reply := make(chan *image.Gray, 1)
		select {
		case d.previews <- reply:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		select {
		case picture := <-reply:
			if picture != nil {
				var out bytes.Buffer
				err := jpeg.Encode(&out, picture, &jpeg.Options{Quality: 60})
				return out.Bytes(), err
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
