package service

import (
	"os"
	"path/filepath"
	"testing"
)

// Outside the unit's own state folder, only the socket's mode keeps the group out.
func TestTheSocketIsClosedToTheGroup(t *testing.T) {
	dir := t.TempDir()
	listener, err := Listen(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if info, err := os.Stat(filepath.Join(dir, socketName)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}
