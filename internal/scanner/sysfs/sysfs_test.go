package sysfs_test

import (
	"testing"

	"github.com/sealgate/sealgate/internal/scanner/scannertest"
	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/scanner"
)

func TestNodesAreInNumericOrderWithTheirUSBDevice(t *testing.T) {
	tree := scannertest.Tree(t)
	scannertest.USBInterface{Port: "1-3", ID: "0403:6010", Class: "tty", Node: "ttyUSB10"}.AddTo(t, tree)
	scannertest.USBInterface{Port: "1-2", ID: "0c2e:0700", Serial: "A\xc3", Product: "Scanner", Interface: 10, Class: "tty", Node: "ttyUSB2"}.AddTo(t, tree)
	nodes := tree.Nodes(sysfs.TTY())
	if len(nodes) != 2 || nodes[0].Path != tree.Path("dev/ttyUSB2") {
		t.Fatalf("got %+v", nodes)
	}
	want := sysfs.USB{ID: scanner.USBID{Vendor: 0x0c2e, Product: 0x0700}, SerialNumber: "A\ufffd", Name: "Scanner", Port: "1-2", Bus: 1, Address: 2, Interface: 10}
	if nodes[0].USB != want {
		t.Errorf("got %+v, want %+v", nodes[0].USB, want)
	}
	if iface := tree.Interfaces()[0]; iface.Path != tree.Path("dev/bus/usb/001/003") || iface.HasKernelDriver() {
		t.Errorf("got the interface %+v", iface)
	}
}
