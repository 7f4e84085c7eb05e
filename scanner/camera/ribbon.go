package camera

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/sealgate/sealgate/internal/scanner/devio"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
)

// examples is where the package puts the units that serve a camera as a stream.
const examples = "/usr/share/sealgate/examples/"

const ribbonRemedy = `serve it with ` + examples + `sealgate-rpicam.service, and set "url: tcp://127.0.0.1:8494"`

// isRibbon reports whether a node is the receiver for a Raspberry Pi's ribbon camera: Unicam up to
// the Pi 4, and the RP1's front end on the Pi 5.
func isRibbon(node sysfs.Node) bool {
	name := node.Attribute("name")
	return strings.HasPrefix(name, "unicam") || strings.HasPrefix(name, "rp1-cfe")
}

func ribbonError(path string) error {
	return fmt.Errorf("%s: this is a Raspberry Pi's ribbon camera, which gives pictures only through libcamera; %s", path, ribbonRemedy)
}

// findRibbon returns the error for a machine's ribbon camera, or nil if it has none.
func findRibbon(tree sysfs.Tree) error {
	nodes := tree.Nodes(sysfs.Video())
	if i := slices.IndexFunc(nodes, isRibbon); i >= 0 {
		return fmt.Errorf("no USB camera is plugged in: %w", ribbonError(nodes[i].Path))
	}
	return nil
}

// streamsAlone reports whether a node is known to work without a media controller. Unicam does in
// its legacy mode, in which a monochrome sensor gives usable pictures.
func streamsAlone(path string) bool {
	const queryCapabilities, needsMediaController = 0, 0x20000000 // VIDIOC_QUERYCAP, V4L2_CAP_IO_MC
	file, err := openUnpolled(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var capability struct {
		_      [88]byte
		device uint32
		_      [12]byte
	}
	_, err = devio.Ioctl(file, devio.IOR('V', queryCapabilities, unsafe.Sizeof(capability)), unsafe.Pointer(&capability))
	return err == nil && capability.device&needsMediaController == 0
}
