package broker

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// Mend is to be called every second or so, and returns what is wrong with the
// server's storage. After one failed write JetStream takes no other until it
// is restarted, so Mend does that as soon as the disk takes writes again.
func (e *Embedded) Mend() error {
	fault := e.fault()
	// One look may fall within the making of a stream.
	if seen := e.ailing; fault == nil || !seen {
		e.ailing = fault != nil
		return nil
	}
	if err := e.tryDisk(); err != nil {
		return fmt.Errorf("%w; mend the disk", err)
	}
	e.log.Warn("NATS is restarted", "cause", fault)
	e.Stop()
	return e.startSound()
}

// startSound starts the server, on an empty folder if it cannot read its own. It
// would else make a lost stream anew among the torn files of the old.
func (e *Embedded) startSound() error {
	err := e.start()
	if err == nil {
		err = e.fault()
	}
	if err == nil || errors.Is(err, errPort) || e.tryDisk() != nil {
		return err
	}
	// The hub publishes again and gates send again, so only claims are lost.
	e.log.Warn("NATS's files are damaged, and it starts afresh; check the disk", "cause", err)
	e.Stop()
	if cause := os.RemoveAll(e.dir); cause != nil {
		return errors.Join(err, cause)
	}
	return e.start()
}

func (e *Embedded) fault() error {
	if health := e.server.Healthz(nil); health.Error != "" {
		return errors.New(health.Error)
	}
	return nil
}

// tryDisk asks for enough room that a restart is not in vain.
func (e *Embedded) tryDisk() error {
	probe := filepath.Join(filepath.Dir(e.dir), "nats.probe")
	defer os.Remove(probe)
	return atomicfile.WriteFile(probe, make([]byte, 1<<20), 0o600)
}
