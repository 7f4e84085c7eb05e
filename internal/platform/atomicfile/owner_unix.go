//go:build unix

package atomicfile

import (
	"os"
	"path/filepath"
	"syscall"
)

// GiveToOwner changes a new file's owner to that of its folder, so that a command
// run as root does not lock out a service that runs as another user.
func GiveToOwner(path string) {
	if info, err := os.Stat(filepath.Dir(path)); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok {
			_ = os.Lchown(path, int(owner.Uid), int(owner.Gid))
		}
	}
}
