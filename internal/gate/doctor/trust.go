package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sealgate/sealgate/internal/gate/tuning"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/store"
	"github.com/sealgate/sealgate/internal/trust/syncer"
)

// checkTrust checks the store and the sources, without using the network. It returns the error
// of Snapshot.CheckClock.
func (e *checker) checkTrust(ctx context.Context) (behind error) {
	for i := range e.config.Trust.Sources {
		source := &e.config.Trust.Sources[i]
		for _, path := range source.Traits().Paths {
			e.checkTrustPath(source.Name, path)
		}
		if _, err := source.Check(); err != nil {
			e.addLines(Fault, "sources", fmt.Sprintf("trust source %q: ", source.Name), err.Error(), "correct the source's entry")
		}
	}
	e.checkStore()
	sy, err := syncer.Read(ctx, e.config.Trust, e.config.StateDir, tuning.Trust{})
	if err != nil {
		e.addLines(Fault, "sources", "", err.Error(), `correct the "trust" section`)
		return nil
	}
	report := sy.Report(e.now)
	if e.running {
		// The daemon also knows of syncs that it could not save. If it does not answer, checkDaemon reports that.
		_ = e.askDaemon(ctx, "/trust/status", &report)
	}
	for _, source := range report.Sources {
		e.checkSource(source)
	}
	for _, warning := range report.Warnings {
		e.addLines(Warning, "sources", "", warning, "check trust.block")
	}
	behind = sy.Snapshot().CheckClock(e.now)
	if behind == nil && !sy.Usable(e.now) {
		e.add(Fault, "sources", "no key is trusted at present, so every code is red",
			"put your signers' certificates in the folder of a files source, or add a source under trust.sources and run "+e.command("trust sync"))
	}
	return behind
}

func (e *checker) checkStore() {
	s, rebuilding := store.In(e.config.StateDir), false
	err := s.View(func(r *store.Tx) error {
		rebuilding = r.Rebuilding()
		for _, name := range r.Names() {
			record, err := r.Record(name)
			if err == nil && record != nil {
				_, err = model.Compile(record.Refs, r.Part)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	info, statErr := os.Stat(s.Path())
	switch {
	case errors.Is(err, store.ErrDamaged), errors.Is(err, store.ErrMissing):
		e.add(Fault, "store", err.Error(), "run "+e.command("trust sync")+", which sets it aside and builds a new one; if it happens again, replace the disk")
	case err != nil:
		e.addLines(Fault, "store", "", err.Error(), "check the disk, and the version of sealgate")
	case rebuilding:
		e.add(Fault, "store", s.Path()+" was damaged, and not every source has synced since", "run "+e.command("trust sync"))
	case statErr != nil:
		e.ok("store", "there is none yet; the first start or sync makes it")
	default:
		e.ok("store", "%s is intact (%d KiB)", s.Path(), info.Size()>>10)
	}
}

func (e *checker) checkSource(s syncer.SourceStatus) {
	name, sync := fmt.Sprintf("trust source %q", s.Name), "run "+e.command("trust sync")
	unusable := s.Stale || s.SyncedAt == nil
	switch {
	case s.Error != "" && unusable:
		e.addLines(Fault, "sources", name+": ", s.Error, "mend that, and "+sync)
	case s.Error != "":
		e.addLines(Warning, "sources", name+" goes on with its last good content: ", s.Error, "mend that, and "+sync)
	case s.SyncedAt == nil:
		e.add(Fault, "sources", name+" has never synced", sync)
	case !s.Stale:
		text := fmt.Sprintf("%s: signers %d, authorities %d, revoked %d", name, s.Signers, s.Authorities, s.Revoked)
		if s.StaleAt != nil {
			text += ", good for another " + humanize.RoundedDuration(s.StaleAt.Sub(e.now))
		}
		e.ok("sources", "%s", text)
	}
	if s.Stale {
		e.add(Fault, "sources", name+" is stale, so what relies on it is red", "check the network, and "+sync)
	}
	for _, risk := range s.Risks {
		e.addLines(Warning, "sources", name+": ", risk, "")
	}
	if len(s.Warnings) > 0 {
		e.add(Warning, "sources", name+": "+strings.TrimSpace(andMore(s.Warnings)), e.command("trust status")+" lists all that was passed over")
	}
}
