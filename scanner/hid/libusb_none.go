//go:build !cgo

package hid

import "github.com/sealgate/sealgate/internal/scanner/sysfs"

const hasLibusb = false

func openLibusb(sysfs.Node) (transport, error) { return nil, errNoLibusb }
