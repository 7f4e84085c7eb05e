package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// minFreeSpace is what a large master list and a rewrite of the store may need.
const minFreeSpace = 100 << 20

func (e *checker) readRemedy(path string) string {
	return fmt.Sprintf(`run "sudo chown %s %s", and check that the user may enter each folder above it`, e.user, path)
}

// checkWritable reports whether the daemon can write to dir or create it, and adds a fault if not.
func (e *checker) checkWritable(check, key, dir string) bool {
	if e.unit != nil && !e.unit.mayWrite(dir) {
		e.add(Fault, check, fmt.Sprintf("%s: the unit %s lets the daemon write only to %s and %s, not to %s", key, e.unit.name(), e.unit.folder("/var/lib"), e.unit.folder("/run"), dir),
			fmt.Sprintf(`choose a path there, or add ReadWritePaths=%s with "sudo systemctl edit %s"`, dir, e.unit.name()))
		return false
	}
	existing := dir
	info, err := os.Stat(existing)
	for errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) {
		if e.unit != nil && (existing == e.unit.folder("/run") || existing == e.unit.folder("/var/lib")) {
			return true // systemd makes it
		}
		existing = filepath.Dir(existing)
		info, err = os.Stat(existing)
	}
	if err == nil && !info.IsDir() {
		e.add(Fault, check, fmt.Sprintf("%s: %s is not a folder", key, existing), "remove it, or choose another path")
		return false
	}
	if err == nil {
		err = unix.Access(existing, unix.R_OK|unix.W_OK|unix.X_OK)
	}
	message := fmt.Sprintf("%s: the user %s cannot write to %s", key, e.user, dir)
	switch {
	case errors.Is(err, unix.EROFS):
		e.add(Fault, check, message+", whose file system is read-only", `look for disk errors with "journalctl -k", and mount it writable`)
	case err != nil && e.unit != nil && e.user != serviceUser:
		e.add(Fault, check, message, "run "+e.command("doctor")+", which checks as the service's user")
	case err != nil:
		e.add(Fault, check, message, fmt.Sprintf(`run "sudo install -d -o %s -m 0750 %s", or choose another path`, e.user, dir))
	}
	return err == nil
}

// checkStateDir reports whether the state folder is accessible, so that the store can be checked.
func (e *checker) checkStateDir() bool {
	dir := e.config.StateDir
	if !e.checkWritable("permissions", "state_dir", dir) {
		return false
	}
	var locked []string
	walk(dir, func(path string) {
		if errors.Is(unix.Access(path, unix.R_OK|unix.W_OK), unix.EACCES) && filepath.Base(path) != "lost+found" {
			locked = append(locked, path)
		}
	})
	if locked != nil {
		e.add(Fault, "permissions", fmt.Sprintf("the user %s cannot write to %s", e.user, andMore(locked)), fmt.Sprintf(`run "sudo chown -R %s: %s"`, e.user, dir))
		return false
	}
	e.ok("permissions", "the user %s can write to %s", e.user, dir)
	var disk unix.Statfs_t
	if unix.Statfs(dir, &disk) == nil && disk.Blocks > 0 {
		if free := disk.Bavail * uint64(disk.Bsize); free < minFreeSpace {
			e.add(Warning, "store", fmt.Sprintf("only %d MiB are free in %s", free>>20, dir), `free some space, as with "sudo journalctl --vacuum-size=50M"`)
		}
	}
	return true
}

// checkTrustPath checks who can read and who can change the files of a trust source.
func (e *checker) checkTrustPath(source, root string) {
	prefix := fmt.Sprintf("trust source %q: ", source)
	if e.unit != nil && !e.unit.maySee(root) {
		e.add(Fault, "permissions", prefix+"the unit hides "+root+" from the daemon", "move it to "+configFolder)
		return
	}
	var unreadable, open []string
	walk(root, func(path string) {
		if errors.Is(unix.Access(path, unix.R_OK), unix.EACCES) {
			unreadable = append(unreadable, path)
		} else if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o002 != 0 {
			open = append(open, path)
		}
	})
	if unreadable != nil {
		e.add(Fault, "permissions", fmt.Sprintf("%sthe user %s cannot read %s", prefix, e.user, andMore(unreadable)), e.readRemedy(unreadable[0]))
	}
	if open != nil {
		e.add(Warning, "permissions", prefix+"every user may change "+andMore(open)+", and so what is trusted", fmt.Sprintf(`run "sudo chmod -R o-w %s"`, root))
	}
}

// walk visits root and all below it, also if root is a link to a folder.
func walk(root string, visit func(path string)) {
	if info, err := os.Stat(root); err == nil && info.IsDir() {
		root += "/"
	}
	_ = filepath.WalkDir(root, func(path string, _ fs.DirEntry, walkErr error) error {
		// A folder that cannot be listed comes twice, the second time with the error.
		if _, err := os.Lstat(path); walkErr == nil || err != nil {
			visit(filepath.Clean(path))
		}
		return nil
	})
}

func andMore(paths []string) string {
	if len(paths) > 1 {
		return fmt.Sprintf("%s and %d more", paths[0], len(paths)-1)
	}
	return paths[0]
}
