package discover

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/model"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

// Entry is one device, as "sealgate devices" prints it.
type Entry struct {
	// Type is the value for the "type" key of a scanner in the configuration.
	Type         string        `json:"type"`
	Device       string        `json:"device"`
	USB          scanner.USBID `json:"usb,omitzero"`
	SerialNumber string        `json:"serial_number,omitzero"`
	Product      string        `json:"product,omitzero"`
	// Model is its row in the model table, if it has one.
	Model string `json:"model,omitzero"`
	// Likely is false for a device that is probably not a scanner: a built-in serial port, an ordinary
	// keyboard, or a video device that is not on USB.
	Likely bool `json:"likely"`
	// YAML is an entry for "scanners" that finds the device again after a replug.
	YAML string `json:"yaml"`
	// Problem says why this user could not use it.
	Problem string `json:"problem,omitzero"`
}

// List returns the devices under root, which is "/" for this machine's own. The
// likely ones come first. It opens none, so it is safe beside a running daemon.
func List(root string) []Entry {
	tree := sysfs.Tree(root)
	hidraw := filter(tree.Nodes(sysfs.HIDRaw()), func(n sysfs.Node) bool {
		return IsHIDScanner(n.Descriptor(), model.Choose("", n.ID)) || CheckMode(n) != nil
	})
	// A scanner of a known make that no kernel driver has taken needs libusb.
	unbound := filter(tree.Interfaces(), func(n sysfs.Node) bool {
		return model.Choose("", n.ID).Vendor != 0 && MayBeHIDScanner(n) && !n.HasKernelDriver() &&
			!slices.ContainsFunc(hidraw, func(h sysfs.Node) bool { return h.Port == n.Port })
	})
	// The kernel makes nodes for serial ports that are not there, with type 0.
	ports := filter(tree.Nodes(sysfs.TTY()), func(n sysfs.Node) bool { return n.Attribute("type") != "0" })

	entries := slices.Concat(
		listEntries(tree, "serial", ports, "dev/serial/by-path"),
		listEntries(tree, "hid", slices.Concat(hidraw, unbound), ""),
		listEntries(tree, "keyboard", filter(tree.Nodes(sysfs.Input()), IsKeyboard), "dev/input/by-path"),
		listEntries(tree, "camera", filter(tree.Nodes(sysfs.Video()), IsCamera), "dev/v4l/by-path"),
	)
	return slices.Concat(filter(entries, func(e Entry) bool { return e.Likely }), filter(entries, func(e Entry) bool { return !e.Likely }))
}

func filter[T any](all []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !wanted(item) })
}

func listEntries(tree sysfs.Tree, kind string, nodes []sysfs.Node, links string) (entries []Entry) {
	for _, node := range nodes {
		e := Entry{
			Type: kind, Device: node.Path, USB: node.ID, SerialNumber: node.SerialNumber,
			Product: cmp.Or(node.Name, node.Attribute("name")), Likely: kind == "hid" || node.Port != "",
			YAML: fmt.Sprintf("{type: %s, %s}", kind, addressYAML(tree, node, nodes, links)),
		}
		if m := model.Choose("", node.ID); m.Name != model.Generic {
			e.Model = m.Name
		}
		mode := uint32(unix.R_OK | unix.W_OK)
		if kind == "keyboard" {
			name := strings.ToLower(e.Product)
			mode, e.Likely = unix.R_OK, e.Model != "" || strings.Contains(name, "scan") || strings.Contains(name, "code")
		}
		if err := cmp.Or(CheckMode(node), CheckAccess(node.Path, mode)); err != nil {
			e.Problem = err.Error()
		}
		entries = append(entries, e)
	}
	return entries
}

// addressYAML returns the fewest configuration keys that select only this node. The USB id alone is
// preferred, since it also fits a replacement scanner.
func addressYAML(tree sysfs.Tree, node sysfs.Node, peers []sysfs.Node, links string) string {
	selectsNode := func(a scanner.Address) bool {
		found, err := (&Finder{Address: a}).Find(peers, nil)
		return node.ID.Vendor != 0 && err == nil && found == node
	}
	byID := "usb: " + strconv.Quote(node.ID.String())
	switch {
	case selectsNode(scanner.Address{USB: node.ID}):
		return byID
	case selectsNode(scanner.Address{USB: node.ID, SerialNumber: node.SerialNumber}):
		return byID + ", serial_number: " + strconv.Quote(node.SerialNumber)
	case links == "":
		return "device: " + strconv.Quote(node.Path)
	}
	return "device: " + strconv.Quote(cmp.Or(tree.Alias(node, links), node.Path))
}
