package camera

import (
	"errors"
	"math/bits"
	"os"
	"slices"
	"testing"
	"unsafe"

	"github.com/blackjack/webcam"
	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
)

// mode is what a fake camera grants for a format, whatever is asked.
type mode struct {
	width, height, stride uint32
	rate                  float32
}

type fakeDriver struct {
	modes    map[string]mode
	current  string
	queue    [][]byte
	taken    uint32
	released []uint32
	failure  error
}

func (f *fakeDriver) GetSupportedFormats() map[webcam.PixelFormat]string {
	offered := map[webcam.PixelFormat]string{}
	for name := range f.modes {
		offered[pixelFormat{fourCC: name}.code()] = name
	}
	return offered
}

func (f *fakeDriver) SetImageFormat(code webcam.PixelFormat, width, height uint32) (webcam.PixelFormat, uint32, uint32, error) {
	f.current = f.GetSupportedFormats()[code]
	return code, width, height, nil
}

func (f *fakeDriver) granted() (v4l2Format, error) {
	m := f.modes[f.current]
	return v4l2Format{width: m.width, height: m.height, bytesPerLine: m.stride, pixelFormat: uint32(pixelFormat{fourCC: f.current}.code())}, nil
}

func (f *fakeDriver) GetFrame() ([]byte, uint32, error) {
	if len(f.queue) == 0 {
		return nil, 0, f.failure
	}
	data := f.queue[0]
	f.queue, f.taken = f.queue[1:], f.taken+1
	return data, f.taken, nil
}

func (f *fakeDriver) ReleaseFrame(index uint32) error {
	f.released = append(f.released, index)
	return nil
}

func (f *fakeDriver) GetFramerate() (float32, error) { return f.modes[f.current].rate, nil }
func (f *fakeDriver) WaitForFrame(uint32) error      { return nil }
func (f *fakeDriver) Close() error                   { return nil }

func TestFormatLayoutIsTheKernels(t *testing.T) {
	var f v4l2Format
	size, union := uintptr(200+bits.UintSize/8), uintptr(bits.UintSize/8)
	if unsafe.Sizeof(f) != size || unsafe.Offsetof(f.width) != union || (pixelFormat{fourCC: "YUYV"}).code() != 0x56595559 {
		t.Errorf("v4l2_format has %d bytes, with its union at %d", unsafe.Sizeof(f), unsafe.Offsetof(f.width))
	}
}

func TestNegotiate(t *testing.T) {
	full, small := mode{1280, 720, 0, 30}, mode{640, 480, 1344, 30}
	for _, c := range []struct {
		modes map[string]mode
		want  string
		geometry
	}{
		{map[string]mode{"YUYV": full, "MJPG": full}, "YUYV", geometry{1280, 720, 2560, 2}},
		{map[string]mode{"YUYV": {1280, 720, 0, 5}, "MJPG": full}, "MJPG", geometry{}},
		{map[string]mode{"YUYV": small, "MJPG": full}, "MJPG", geometry{}},
		{map[string]mode{"YUYV": small, "MJPG": small}, "YUYV", geometry{640, 480, 1344, 2}},
		{map[string]mode{"NV12": full, "H264": full}, "NV12", geometry{1280, 720, 1280, 1}},
	} {
		f := &fakeDriver{modes: c.modes}
		v := &v4l2{driver: f}
		if err := v.negotiate(newDevice("").config, f.granted); err != nil || f.current != c.want || v.geometry != c.geometry {
			t.Errorf("%v: got %s, %+v, %v", c.modes, f.current, v.geometry, err)
		}
	}
	f := &fakeDriver{modes: map[string]mode{"H264": full}}
	scannertest.Contains(t, (&v4l2{driver: f}).negotiate(newDevice("").config, f.granted), "offers only H264")
	_, err := openV4L2(os.DevNull, Config{})
	scannertest.Contains(t, err, "not a camera")
}

func TestNewestFrameOnly(t *testing.T) {
	f := &fakeDriver{failure: unix.EAGAIN, queue: [][]byte{[]byte("old"), []byte("older"), []byte("a.b.--c.d.--")}}
	v := &v4l2{driver: f, geometry: geometry{2, 2, 6, 2}}
	newest, err := v.next(t.Context())
	if err != nil || !slices.Equal(f.released, []uint32{1, 2}) {
		t.Fatalf("got %v, with %v released", err, f.released)
	}
	if picture, err := newest.grey(nil); err != nil || string(picture.Pix) != "abcd" {
		t.Errorf("got %+v, %v", picture, err)
	}
	if _, err := v.next(t.Context()); !errors.Is(err, errNoFrame) || len(f.released) != 3 {
		t.Errorf("got %v, with %v released", err, f.released)
	}
	f.failure = unix.ENODEV
	_, err = v.next(t.Context())
	scannertest.Contains(t, err, "unplugged")
}
