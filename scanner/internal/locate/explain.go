package locate

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// Explain turns a failure to open or set up a device into its place, its cause
// and a remedy.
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
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	return fmt.Errorf(`%s: %w; check that it is the right device with "sealgate devices"`, path, err)
}

// Unplugged is the error for a device that failed while it was being read.
func Unplugged(path string) error {
	return fmt.Errorf("%s: unplugged or switched off; it is picked up again as soon as it is back", path)
}

// Usable checks, without opening it, that path is a device that this user may
// use. mode is a sum of unix.R_OK and unix.W_OK.
func Usable(path string, mode uint32) error {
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
	if err != nil || stat(info).Gid == 0 || info.Mode().Perm()&0o060 != 0o060 {
		return fmt.Sprintf("add a udev rule that lets the user %s read and write it", name)
	}
	group := strconv.FormatUint(uint64(stat(info).Gid), 10)
	if owner, err := user.LookupGroupId(group); err == nil {
		group = owner.Name
	}
	return fmt.Sprintf("add the user %s to the group %s", name, group)
}

func stat(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }
