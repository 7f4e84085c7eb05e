package camera

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/blackjack/webcam"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/discover"
)

// bufferCount is enough for the driver to go on while one frame is being read.
const bufferCount = 4

type pixelFormat struct {
	name, fourCC string
	step         int // bytes from one pixel's brightness to the next; 0 for JPEG
}

// pixelFormats returns the supported formats, the cheapest first.
func pixelFormats() []pixelFormat {
	return []pixelFormat{{"grey", "GREY", 1}, {"nv12", "NV12", 1}, {"yuyv", "YUYV", 2}, {"mjpeg", "MJPG", 0}, {"mjpeg", "JPEG", 0}}
}

func (p pixelFormat) code() webcam.PixelFormat {
	return webcam.PixelFormat(binary.LittleEndian.Uint32([]byte(p.fourCC)))
}

// v4l2Format is the kernel's v4l2_format with its v4l2_pix_format. The union
// holds pointers, so it starts at byte 8 or, on 32-bit machines, at byte 4.
type v4l2Format struct {
	kind                                            uint32
	_                                               [0]uintptr
	width, height, pixelFormat, field, bytesPerLine uint32
	_                                               [180]byte
}

// driver is the part of a webcam.Webcam that is used.
type driver interface {
	GetSupportedFormats() map[webcam.PixelFormat]string
	SetImageFormat(webcam.PixelFormat, uint32, uint32) (webcam.PixelFormat, uint32, uint32, error)
	GetFramerate() (float32, error)
	WaitForFrame(seconds uint32) error
	GetFrame() ([]byte, uint32, error)
	ReleaseFrame(uint32) error
	Close() error
}

type v4l2 struct {
	path     string
	driver   driver
	geometry geometry
	stepped  *control
	// undo, if set, reverts the changes to the controls.
	undo func()
	// held is the buffer of the frame that was returned last, if holding is set.
	held    uint32
	holding bool
}

// openUnpolled opens a device as a blocking file, which is not added to Go's poller. Polling a camera
// that supports read() would start the capture, after which setting a format fails with EBUSY.
func openUnpolled(path string) (*os.File, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, discover.Explain(path, err)
	}
	_ = unix.SetNonblock(fd, false)
	return os.NewFile(uintptr(fd), path), nil
}

func openWebcam(path string) (*webcam.Webcam, error) {
	camera, err := webcam.Open(path)
	if err != nil {
		return nil, fmt.Errorf(`%s: not a camera (%w); name one that "sealgate devices" lists`, path, err)
	}
	return camera, nil
}

// checkV4L2 compares the configured controls with the camera's. Opening it does not disturb a capture.
func checkV4L2(path string, config Config) error {
	camera, err := openWebcam(path)
	if err != nil {
		return err
	}
	defer camera.Close()
	return checkControls(path, camera, config)
}

func openV4L2(path string, config Config) (source, error) {
	// The library hides its descriptor and reports the size that was asked for,
	// so the size that was granted is read through a second one.
	second, err := openUnpolled(path)
	if err != nil {
		return nil, err
	}
	defer second.Close()
	camera, err := openWebcam(path)
	if err != nil {
		return nil, err
	}
	v := &v4l2{path: path, driver: camera}
	err = v.negotiate(config, func() (v4l2Format, error) {
		const videoCapture, getFormat = 1, 4 // VIDIOC_G_FMT
		format := v4l2Format{kind: videoCapture}
		_, err := devio.Ioctl(second, devio.IOWR('V', getFormat, unsafe.Sizeof(format)), unsafe.Pointer(&format))
		return format, err
	})
	if err == nil {
		err = start(path, camera)
	}
	if err == nil { // some cameras reset their controls when the capture starts
		v.undo = func() { releaseControls(path, camera) }
		v.stepped, err = applyControls(path, camera, config)
	}
	if err != nil {
		v.close()
		return nil, err
	}
	return v, nil
}

func start(path string, camera *webcam.Webcam) error {
	err := camera.SetBufferCount(bufferCount)
	if err == nil {
		err = camera.StartStreaming()
	}
	if err == nil {
		return nil
	}
	// The library leaves its buffers mapped after a failed start. They would keep
	// the camera busy until the daemon ends.
	if buffers := reflect.ValueOf(camera).Elem().FieldByName("buffers"); buffers.IsValid() {
		for i := range buffers.Len() {
			_ = unix.Munmap(buffers.Index(i).Bytes())
		}
	}
	return explainStart(path, err)
}

// explainStart goes by the error's text, since the library does not wrap its errors.
func explainStart(path string, err error) error {
	switch {
	case strings.Contains(err.Error(), unix.EBUSY.Error()):
		return discover.Explain(path, unix.EBUSY)
	case strings.Contains(err.Error(), unix.EINVAL.Error()):
		return fmt.Errorf(`%s: the camera takes a format but does not stream (%w); if it is a ribbon camera, which needs libcamera, %s`, path, err, ribbonRemedy)
	}
	return fmt.Errorf(`%s: the camera does not start (%w); try "format: mjpeg", a smaller size or another USB port`, path, err)
}

// negotiate takes the cheapest format that gives the wanted size at a useful
// rate or, if none does, the one that comes closest.
func (v *v4l2) negotiate(config Config, granted func() (v4l2Format, error)) error {
	const minFrameRate = 9.5 // frames a second
	try := func(p pixelFormat) (score int, err error) {
		if _, _, _, err := v.driver.SetImageFormat(p.code(), uint32(config.Width), uint32(config.Height)); err != nil {
			return 0, err
		}
		f, err := granted()
		pixels := uint64(f.width) * uint64(f.height)
		if badSize := pixels == 0 || pixels > limits.Pixels; err != nil || webcam.PixelFormat(f.pixelFormat) != p.code() || badSize {
			return 0, err
		}
		v.geometry = geometry{}
		if p.step > 0 {
			v.geometry = geometry{int(f.width), int(f.height), max(int(f.bytesPerLine), int(f.width)*p.step), p.step}
		}
		score = 2 * min(int(pixels), config.Width*config.Height)
		if rate, err := v.driver.GetFramerate(); err == nil && rate < minFrameRate {
			score--
		}
		return score, nil
	}

	offered := v.driver.GetSupportedFormats()
	var best pixelFormat
	bestScore := 0
	for _, p := range pixelFormats() {
		allowed := config.Format == "auto" || config.Format == "" || config.Format == p.name
		if _, ok := offered[p.code()]; !ok || !allowed {
			continue
		}
		score, err := try(p)
		switch {
		case err != nil && !errors.Is(err, unix.EINVAL):
			return discover.Explain(v.path, err)
		case score == 2*config.Width*config.Height:
			return nil
		case score > bestScore:
			best, bestScore = p, score
		}
	}
	if bestScore == 0 {
		return v.noFormat(config, offered)
	}
	if _, err := try(best); err != nil {
		return discover.Explain(v.path, err)
	}
	return nil
}

func (v *v4l2) noFormat(config Config, offered map[webcam.PixelFormat]string) error {
	if len(offered) == 0 {
		return fmt.Errorf(`%s: not a camera, since it captures no pictures; name one that "sealgate devices" lists`, v.path)
	}
	remedy := "use a camera with GREY, YUYV, NV12 or MJPEG"
	if config.Format != "auto" {
		remedy = fmt.Sprintf(`remove "format: %s"`, config.Format)
	}
	return fmt.Errorf("%s: the camera offers only %s; %s", v.path, strings.Join(slices.Sorted(maps.Values(offered)), ", "), remedy)
}

func (v *v4l2) next(context.Context) (frame, error) {
	if v.release() != nil {
		return frame{}, discover.Unplugged(v.path)
	}
	if _, timedOut := errors.AsType[*webcam.Timeout](v.driver.WaitForFrame(1)); timedOut {
		return frame{}, errNoFrame
	}
	newest := frame{geometry: v.geometry}
	for range 2 * bufferCount {
		data, index, err := v.driver.GetFrame()
		if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
			break
		}
		if err != nil || v.release() != nil {
			return frame{}, discover.Unplugged(v.path)
		}
		newest.data, v.held, v.holding = data, index, true
	}
	if !v.holding {
		return frame{}, errNoFrame
	}
	return newest, nil
}

func (v *v4l2) release() error {
	if !v.holding {
		return nil
	}
	v.holding = false
	return v.driver.ReleaseFrame(v.held)
}

func (v *v4l2) exposure() *control { return v.stepped }

func (v *v4l2) close() {
	if v.undo != nil {
		v.undo()
	}
	v.driver.Close()
}
