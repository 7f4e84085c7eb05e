package enroll

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/platform/filebirth"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	format       = 1
	identityFile = "identity.json"
	serialFile   = "serial.json"
)

// Authority is the identity of a fleet, in a hub's state folder.
type Authority struct {
	dir string
	identity
}

// identity is the one secret from which the signing keys are derived, and the
// authority for TLS.
type identity struct {
	Format int    `json:"format"`
	Secret []byte `json:"secret"`
	CAKey  []byte `json:"ca_key"`
	CA     []byte `json:"ca"`
}

// Open loads the fleet's identity from a state folder, and creates one if there is none.
func Open(stateDir string) (*Authority, error) {
	a := &Authority{dir: stateDir}
	if _, err := os.Stat(stateDir); errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(stateDir, 0o750); err != nil {
			return nil, fmt.Errorf("state_dir: %w; run this with sudo, or set state_dir to a folder that this user can write to", err)
		}
		atomicfile.GiveToOwner(stateDir)
	}
	return a, a.locked(func() error {
		err := a.read(identityFile, &a.identity, &a.Format)
		if err == nil && len(a.Secret) < 32 {
			return a.damaged(identityFile)
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if _, err := os.Stat(filepath.Join(stateDir, registryFile)); err == nil {
			return fmt.Errorf("%s is missing, and the enrolled gates trust no other; restore it from a backup, or remove %s too and enrol them again",
				filepath.Join(stateDir, identityFile), registryFile)
		}
		a.Format, a.Secret = format, make([]byte, 32)
		_, _ = rand.Read(a.Secret) // it cannot fail
		if a.CAKey, a.CA, err = newCA(); err != nil {
			return err
		}
		if err := a.write(identityFile, a.identity, 0o600); err != nil {
			return err
		}
		return a.write(registryFile, registry{Format: format}, 0o640)
	})
}

// locked keeps two commands, or a command and the hub, from changing the folder at once.
func (a *Authority) locked(change func() error) error {
	dir, err := os.Open(a.dir)
	if err != nil {
		return fmt.Errorf("state_dir: %w; run this with sudo, or as the hub's user", err)
	}
	defer dir.Close()
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("%s: %w", a.dir, err)
	}
	return change()
}

func (a *Authority) damaged(name string) error {
	return fmt.Errorf("%s is damaged; restore it from a backup", filepath.Join(a.dir, name))
}

func (a *Authority) read(name string, into any, version *int) error {
	path := filepath.Join(a.dir, name)
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; run this with sudo, or as the hub's user", path, fs.ErrPermission)
	case err != nil:
		return err
	case json.Unmarshal(textfile.Clean(data), into) != nil || *version == 0:
		return a.damaged(name)
	case *version != format:
		return fmt.Errorf("%s has format %d and this sealgate reads format %d; install the version that wrote it", path, *version, format)
	}
	return nil
}

func (a *Authority) write(name string, value any, mode os.FileMode) error {
	data, err := json.Marshal(value, jsontext.WithIndent("  "))
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(filepath.Join(a.dir, name), append(data, '\n'), mode)
}

func (a *Authority) derive(purpose string) []byte {
	mac := hmac.New(sha256.New, a.Secret)
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

// Key returns the key that signs all that the hub publishes.
func (a *Authority) Key() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(a.derive("publish")) }

// serial is the content of serialFile.
type serial struct {
	Format int   `json:"format"`
	Serial int64 `json:"serial,string"`
	// Born is when the identity's file was made, which differs in a copy.
	Born int64 `json:"born,string,omitzero"`
}

// LastSerial returns the last number of NextSerial, or 0, and whether the state folder was copied since.
func (a *Authority) LastSerial() (_ int64, copied bool) {
	var last serial
	_ = a.read(serialFile, &last, &last.Format) // it may be missing
	return last.Serial, filebirth.Copied(filepath.Join(a.dir, identityFile), last.Born)
}

// NextSerial returns a number above every earlier one, and above floor.
func (a *Authority) NextSerial(floor int64) (int64, error) {
	last, _ := a.LastSerial()
	next := serial{format, max(last, floor) + 1, filebirth.Of(filepath.Join(a.dir, identityFile))}
	return next.Serial, a.write(serialFile, next, 0o640)
}
