package anvil

import (
	"os/exec"
	"syscall"
)

// endWithParent stops anvil even if this process is killed or panics.
func endWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
