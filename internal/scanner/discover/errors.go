package discover

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/scanner/sysfs"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/scanner"
)

// Explain turns a failure to open or set up a device into an error that names the path, the cause and a remedy.
func Explain(path string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO):
		return fmt.Errorf(`%s: %w; plug the scanner in, or run "sealgate devices" to see where it is`, path, ErrAbsent)
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("%s: operation not permitted; allow the device with DeviceAllow= in the systemd unit", path)
	case errors.Is(err, unix.EACCES):
		return fmt.Errorf("%s: permission denied; %s", path, accessRemedy(path))
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EWOULDBLOCK):
		return fmt.Errorf("%s: in use by another program; stop it (another sealgate, ModemManager or a getty), or list the device only once", path)
	}
	return fmt.Errorf(`%s: %w; check that it is the right device with "sealgate devices"`, path, textfile.Cause(err))
}

// Unplugged is the error for a device that failed while it was being read.
func Unplugged(path string) error {
	return fmt.Errorf("%s: unplugged or switched off; it is picked up again as soon as it is back", path)
}

// CheckAccess checks, without opening it, that path is a device that this user may use. mode is a
// combination of unix.R_OK and unix.W_OK.
func CheckAccess(path string, mode uint32) error {
	info, err := os.Stat(path)
	if err != nil {
		return Explain(path, err)
	}
	if info.Mode()&fs.ModeCharDevice == 0 {
		return fmt.Errorf(`%s: not a device; name one that "sealgate devices" lists`, path)
	}
	if err := unix.Access(path, mode); err != nil {
		return Explain(path, err)
	}
	return nil
}

func accessRemedy(path string) string {
	name := strconv.Itoa(os.Geteuid())
	if me, err := user.LookupId(name); err == nil {
		name = me.Username
	}
	info, err := os.Stat(path)
	if err != nil {
		return remedyFor(name, "", scanner.USBID{})
	}
	var group string
	if stat(info).Gid != 0 && info.Mode().Perm()&0o060 == 0o060 {
		group = strconv.FormatUint(uint64(stat(info).Gid), 10)
		if owner, err := user.LookupGroupId(group); err == nil {
			group = owner.Name
		}
	}
	return remedyFor(name, group, sysfs.Tree("").USBFor(uint64(stat(info).Rdev)).ID) //nolint:unconvert // the width of Rdev depends on the architecture
}

// remedyFor says how to give user access to a device. group is the group that has access to it and
// id is its USB id; either may be zero.
func remedyFor(userName, group string, id scanner.USBID) string {
	const serviceUser = "sealgate"
	canUseRule := userName == serviceUser && id.Vendor != 0
	switch {
	// The service is kept out of the group input, which can read every keyboard.
	case group != "" && (group != "input" || !canUseRule):
		return fmt.Sprintf("add the user %s to the group %s", userName, group)
	case canUseRule:
		return fmt.Sprintf(`put the line ATTRS{idVendor}=="%04x", ATTRS{idProduct}=="%04x", ENV{SEALGATE_SCANNER}="1" `+
			"in /etc/udev/rules.d/60-scanner.rules, and plug the scanner in again", id.Vendor, id.Product)
	}
	return fmt.Sprintf("add a udev rule that lets the user %s read and write it", userName)
}

func stat(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }
