//go:build !linux

package anvil

import "os/exec"

func endWithParent(*exec.Cmd) {}
