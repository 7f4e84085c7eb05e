//go:build lab

package vm

import (
	"bytes"
	"encoding/binary"
	"os"
	"testing"
	"unsafe"

	"github.com/boombuler/barcode"
	"golang.org/x/sys/unix"
)

const frameWidth, frameHeight = 640, 480

// vivid is the kernel's virtual video card, with its output looped back to its
// input: what the test draws is what /dev/video0 captures. The offsets are
// those of linux/videodev2.h on amd64.
type vivid struct {
	t               *testing.T
	capture, output *os.File
	buffers         [][]byte
	step            int // bytes from one pixel's brightness to the next
}

// request is the argument of an ioctl.
type request []byte

func (r request) with(offset int, values ...uint32) request {
	for i, value := range values {
		binary.NativeEndian.PutUint32(r[offset+4*i:], value)
	}
	return r
}

func (r request) at(offset int) uint32 { return binary.NativeEndian.Uint32(r[offset:]) }

func (r request) send(file *os.File, number uintptr) error {
	direction := uintptr(3)
	if number == streamOn {
		direction = 1
	}
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, file.Fd(), direction<<30|uintptr(len(r))<<16|'V'<<8|number, uintptr(unsafe.Pointer(&r[0])))
	if errno != 0 {
		return errno
	}
	return nil
}

const (
	setFormat, requestBuffers, queryBuffer, queueBuffer, streamOn = 5, 8, 9, 15, 18
	setControl, queryControl, setTimings, listTimings             = 28, 36, 87, 98

	videoOutput, mapped = 2, 1
)

func loadVivid(t *testing.T) {
	sh(t, "modprobe vivid n_devs=1 node_types=0x101 num_inputs=1 input_types=3 num_outputs=1 output_types=1 ccs_cap_mode=0 ccs_out_mode=0 && udevadm settle")
	v := openVivid(t)
	defer v.close()
	for index := uint32(0); ; index++ {
		entry := make(request, 148).with(0, index)
		must(t, entry.send(v.output, listTimings))
		if timings := entry[16:]; timings.at(4) == frameWidth && timings.at(8) == frameHeight {
			must(t, timings.send(v.output, setTimings))
			must(t, timings.send(v.capture, setTimings))
			break
		}
	}
	v.control("Loop Video", 1)
	v.control("OSD Text Mode", 2) // none
}

func openVivid(t *testing.T) *vivid {
	open := func(path string) *os.File { // os.Open would poll it, which starts its queue
		fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
		must(t, err)
		return os.NewFile(uintptr(fd), path)
	}
	v := &vivid{t: t, capture: open("/dev/video0"), output: open("/dev/video1")}
	t.Cleanup(v.close)
	return v
}

func (v *vivid) controlID(name string) uint32 {
	v.t.Helper()
	const next = 1 << 31
	for query := make(request, 68); ; {
		must(v.t, query.with(0, query.at(0)|next).send(v.capture, queryControl))
		if bytes.HasPrefix(query[8:], []byte(name+"\x00")) {
			return query.at(0)
		}
	}
}

func (v *vivid) control(name string, value uint32) {
	v.t.Helper()
	must(v.t, make(request, 8).with(0, v.controlID(name), value).send(v.capture, setControl))
}

func (v *vivid) value(name string) uint32 {
	v.t.Helper()
	const getControl = 27
	control := make(request, 8).with(0, v.controlID(name))
	must(v.t, control.send(v.capture, getControl))
	return control.at(4)
}

// stream starts to send an empty scene in a format: GREY, NV12 or YUYV.
func (v *vivid) stream(fourCC string) {
	v.t.Helper()
	if v.step = 1; fourCC == "YUYV" {
		v.step = 2
	}
	const progressive = 1
	must(v.t, make(request, 208).with(0, videoOutput).with(8, frameWidth, frameHeight, request(fourCC).at(0), progressive).send(v.output, setFormat))
	buffers := make(request, 20).with(0, 2, videoOutput, mapped)
	must(v.t, buffers.send(v.output, requestBuffers))
	for index := range buffers.at(0) {
		buffer := make(request, 88).with(0, index, videoOutput).with(60, mapped)
		must(v.t, buffer.send(v.output, queryBuffer))
		data, err := unix.Mmap(int(v.output.Fd()), int64(buffer.at(64)), int(buffer.at(72)), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
		must(v.t, err)
		v.buffers = append(v.buffers, data)
		must(v.t, buffer.with(8, buffer.at(72)).with(16, progressive).send(v.output, queueBuffer))
	}
	v.show(nil)
	must(v.t, make(request, 4).with(0, videoOutput).send(v.output, streamOn))
}

// show holds a symbol, or nothing, in front of the camera. vivid repeats its
// last buffer for ever, so drawing in the buffers changes the picture.
func (v *vivid) show(symbol barcode.Barcode) {
	const pitch, left, top, paper, ink = 4, 120, 24, 200, 40
	frame := bytes.Repeat([]byte{128}, len(v.buffers[0]))
	for y := range frameHeight {
		for x := range frameWidth {
			level := byte(paper)
			if column, row := (x-left)/pitch, (y-top)/pitch; symbol != nil && x >= left && y >= top && column < symbol.Bounds().Dx() && row < symbol.Bounds().Dy() {
				if r, _, _, _ := symbol.At(column, row).RGBA(); r == 0 {
					level = ink
				}
			}
			frame[(y*frameWidth+x)*v.step] = level
		}
	}
	for _, buffer := range v.buffers {
		copy(buffer, frame)
	}
}

// close releases the card. A disconnected card comes back once every user has released it.
func (v *vivid) close() {
	for _, buffer := range v.buffers {
		_ = unix.Munmap(buffer)
	}
	v.buffers = nil
	_ = v.output.Close()
	_ = v.capture.Close()
}
