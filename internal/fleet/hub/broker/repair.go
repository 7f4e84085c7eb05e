package broker

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sealgate/sealgate/internal/fleet/hub/enroll"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// Repair should be called about once a second, and returns any problem with the server's storage. After one
// failed write JetStream refuses all others until it is restarted, so Repair restarts it as soon as the
// disk is writable again.
func (e *Embedded) Repair() error {
	fault := e.fault()
	// Act only on the second failure in a row, since the check also fails while a stream is being created.
	if seen := e.faultSeen; fault == nil || !seen {
		e.faultSeen = fault != nil
		return nil
	}
	if err := e.checkDisk(); err != nil {
		return fmt.Errorf("%w; mend the disk", err)
	}
	e.log.Warn("NATS is restarted", "cause", fault)
	e.Stop()
	return e.startOrReset()
}

// startOrReset starts the server, and empties its folder first if it cannot read it. Otherwise it would
// recreate a lost stream among the old one's damaged files.
func (e *Embedded) startOrReset() error {
	err := e.start()
	if err == nil {
		err = e.fault()
	}
	if err == nil || errors.Is(err, errPort) || e.checkDisk() != nil {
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

// checkDisk checks that the disk has enough room for a restart to succeed.
func (e *Embedded) checkDisk() error {
	probe := filepath.Join(filepath.Dir(e.dir), "nats.probe")
	defer os.Remove(probe)
	return atomicfile.WriteFile(probe, make([]byte, 1<<20), 0o600)
}

// DropStream deletes a stream from the folder of a server that is not running.
func DropStream(dir string, account enroll.Token, name string) error {
	return os.RemoveAll(filepath.Join(dir, "jetstream", account.ID, "streams", name))
}
