package keyboard

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"os"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/devio"
)

// An input_event is two C longs of time, a type, a code and a value. The time
// is two longs on 32-bit machines too, even where time_t has 64 bits.
const (
	timeSize  = 2 * bits.UintSize / 8
	eventSize = timeSize + 8

	evSyn = 0x00
	evKey = 0x01
	evLED = 0x11

	synReport  = 0
	synDropped = 3
	ledCaps    = 1

	keyUp   = 0
	keyDown = 1

	eviocgrab = 0x40044590
)

type event struct {
	kind, code uint16
	value      int32
}

func parseEvent(b []byte) event {
	order := binary.NativeEndian
	return event{order.Uint16(b[timeSize:]), order.Uint16(b[timeSize+2:]), int32(order.Uint32(b[timeSize+4:]))}
}

func (e event) appendTo(b []byte) []byte {
	order := binary.NativeEndian
	b = append(b, make([]byte, timeSize)...)
	return order.AppendUint32(order.AppendUint16(order.AppendUint16(b, e.kind), e.code), uint32(e.value))
}

func openGrabbed(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if errors.Is(err, os.ErrPermission) {
		file, err = os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	}
	if err != nil {
		return nil, err
	}
	if err := devio.WithFD(file, func(fd int) error { return unix.IoctlSetInt(fd, eviocgrab, 1) }); err != nil {
		file.Close()
		return nil, err
	}
	// Some scanners watch the Caps Lock LED, and invert their letters if it is lit.
	_, _ = file.Write(event{kind: evSyn}.appendTo(event{kind: evLED, code: ledCaps}.appendTo(nil)))
	return file, nil
}
