package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
)

// write checks the configuration, makes what it names, and writes it last.
func (s *session) write() (*config.Config, error) {
	a, p := &s.answers, s.place
	if a.purpose.trial {
		a.specimens = p.unusedName(specimenFolder)
	}
	text := render(a, p)
	var cfg config.Config
	if err := yamlconf.Decode(p.config, text, &cfg); err != nil {
		return nil, err
	}
	if p.packaged {
		// The service must be able to read what root writes.
		defer syscall.Umask(syscall.Umask(0o022))
	}
	// The state folder comes first, so that it is private even if the file is inside it.
	if err := errors.Join(p.makeStateDir(), os.MkdirAll(p.beside(), 0o755)); err != nil {
		return nil, err
	}
	if a.purpose.visas {
		if err := os.MkdirAll(p.beside(signerFolder), 0o755); err != nil {
			return nil, err
		}
	}
	if a.purpose.trial {
		if err := s.writeTrial(); err != nil {
			return nil, err
		}
	}
	s.heading("Writing")
	if p.old == nil {
		if err := atomicfile.Create(p.config, text, 0o644); err != nil {
			return nil, err
		}
	} else if err := s.replace(text); err != nil {
		return nil, err
	}
	s.say("Wrote %s. It accepts %s.", p.config, a.purpose.about)
	if a.purpose.trial && a.specimens != specimenFolder {
		s.warn("%s was there already, so this gate's specimens are in %s; those of an earlier trial are red now",
			p.beside(specimenFolder), p.beside(a.specimens))
	}
	return &cfg, nil
}

// replace keeps a copy of the old file, and follows a link as an editor does.
func (s *session) replace(text []byte) error {
	p := s.place
	target, err := filepath.EvalSymlinks(p.config)
	if err != nil {
		return err
	}
	current, err := os.ReadFile(target) // it may have been edited during the dialogue
	if err != nil {
		return err
	}
	kept := p.beside(p.unusedName(filepath.Base(p.config) + ".old"))
	if err := atomicfile.Create(kept, current, 0o600); err != nil {
		return err
	}
	s.say("Kept the old file as %s.", kept)
	return atomicfile.WriteFile(target, text, 0o644)
}

// makeStateDir gives a new folder to the service's user. One that exists keeps its owner, which doctor checks.
func (p *place) makeStateDir() error {
	if err := os.MkdirAll(filepath.Dir(p.stateDir), 0o755); err != nil {
		return err
	}
	err := os.Mkdir(p.stateDir, 0o700)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil || !p.packaged {
		return err
	}
	account, err := user.Lookup(serviceUser)
	if err != nil {
		return fmt.Errorf("the service's user: %w", err)
	}
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	return os.Chown(p.stateDir, uid, gid)
}
