package setup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/gate/doctor"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

const (
	serviceUser   = "sealgate"
	serviceConfig = "/etc/sealgate/sealgate.yaml"
)

// place is where a gate's files go, and what is there already.
type place struct {
	// config and stateDir are absolute.
	config, stateDir string
	// packaged is set if the unit of that name reads the file. The unit has the folder runDir.
	packaged     bool
	unit, runDir string
	// old is the text of the file that exists, or nil. It is stock if it is the package's unchanged example.
	old     []byte
	oldGate string
	stock   bool
	// localTrust is set if the example's folder "trust" has been filled, so that its source must stay.
	localTrust bool
}

// installed reports whether the package or the tarball has prepared this machine.
func installed() bool {
	_, err := user.Lookup(serviceUser)
	return err == nil
}

func currentUser() string {
	if me, err := user.Current(); err == nil {
		return me.Username
	}
	return strconv.Itoa(os.Geteuid())
}

// locate gives the two paths their defaults, and checks that they can be written.
func locate(config, stateDir string) (p *place, err error) {
	root := os.Geteuid() == 0
	if config == "" && root {
		config = serviceConfig
	}
	if strings.HasSuffix(config, "/") {
		return nil, fmt.Errorf("--config: %s is a folder; name a file, such as %ssealgate.yaml", config, config)
	}
	p = &place{}
	if p.config, err = filepath.Abs(cmp.Or(config, filepath.Base(serviceConfig))); err != nil {
		return nil, err
	}
	usualState := strings.TrimSuffix(p.config, filepath.Ext(p.config)) + "-state"
	if unit, folder := doctor.UnitOf(p.config); unit == "sealgate-hub" {
		return nil, fmt.Errorf("--config: %s is reserved for a hub; name another file", p.config)
	} else if unit != "" {
		p.packaged, p.unit, p.runDir, usualState = installed(), unit, "/run/"+folder, "/var/lib/"+folder
	}
	if p.packaged && !root {
		return nil, fmt.Errorf("%s belongs to the service; run this with sudo, or name another file with --config", p.config)
	}
	if err := checkFolder(filepath.Dir(p.config)); err != nil {
		return nil, fmt.Errorf("--config: %w", err)
	}
	oldState, err := p.readOld()
	if err != nil {
		return nil, fmt.Errorf("--config: %w", err)
	}
	if p.stateDir, err = filepath.Abs(cmp.Or(stateDir, oldState, usualState)); err != nil {
		return nil, err
	}
	if within(p.stateDir, p.config) || !utf8.ValidString(p.stateDir) {
		return nil, fmt.Errorf("--state-dir: %q cannot be the gate's folder; name another", p.stateDir)
	}
	if err := checkFolder(p.stateDir); err != nil {
		return nil, fmt.Errorf("--state-dir: %w", err)
	}
	return p, nil
}

// within reports whether a path is the folder or lies below it. Both are clean and absolute.
func within(path, folder string) bool { return strings.HasPrefix(path+"/", folder+"/") }

// checkFolder checks that this user can write to a folder, or make it.
func checkFolder(dir string) error {
	info, err := os.Stat(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENOTDIR):
		return checkFolder(filepath.Dir(dir))
	case err == nil && !info.IsDir():
		return fmt.Errorf("%s is not a folder; choose another path", dir)
	case err == nil:
		err = unix.Access(dir, unix.W_OK|unix.X_OK)
	}
	if err != nil {
		return fmt.Errorf("%s: %w; run this with sudo, or choose another path", dir, textfile.Cause(err))
	}
	return nil
}

// readOld reads the file that would be replaced. It returns its state folder, so that the gate keeps
// its audit trail even if the rest of the file no longer loads.
func (p *place) readOld() (stateDir string, err error) {
	if _, err := os.Lstat(p.config); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if info, err := os.Stat(p.config); err != nil || !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a file; name one such as sealgate.yaml", p.config)
	}
	if p.old, err = os.ReadFile(p.config); err != nil {
		return "", err
	}
	p.stock = p.packaged && slices.ContainsFunc([]string{"/usr", "/usr/local"}, func(prefix string) bool {
		example, err := os.ReadFile(prefix + "/share/sealgate/sealgate.yaml")
		return err == nil && bytes.Equal(example, p.old)
	})
	if p.stock {
		keys, _ := os.ReadDir(p.beside("trust"))
		p.localTrust = len(keys) > 0
		return "", nil
	}
	var kept struct {
		Gate     string `yaml:"gate"`
		StateDir string `yaml:"state_dir" path:""`
	}
	_ = yamlconf.DecodeLenient(p.config, p.old, &kept) // every other key is a fault here
	if kept.StateDir == "" {
		for line := range bytes.Lines(p.old) { // the rest of the file may be no YAML
			if line[0] != ' ' && line[0] != '\t' {
				found := kept
				_ = yamlconf.DecodeLenient(p.config, line, &found)
				kept.Gate, kept.StateDir = cmp.Or(kept.Gate, found.Gate), cmp.Or(kept.StateDir, found.StateDir)
			}
		}
	}
	if (&answers{}).setGate(kept.Gate) == nil {
		p.oldGate = kept.Gate
	}
	return kept.StateDir, nil
}

func (p *place) beside(names ...string) string {
	return filepath.Join(filepath.Dir(p.config), filepath.Join(names...))
}

// unusedName returns the first of NAME, NAME-2 and so on that is free beside the configuration.
func (p *place) unusedName(base string) string {
	name := base
	for n := 2; ; n++ {
		if _, err := os.Lstat(p.beside(name)); err != nil && p.beside(name) != p.config && !within(p.stateDir, p.beside(name)) {
			return name
		}
		name = base + "-" + strconv.Itoa(n)
	}
}

func (p *place) inServiceFolder() bool { return p.unit != "" }

func (p *place) socket() string {
	if p.packaged {
		return filepath.Join(p.runDir, "verdicts.sock")
	}
	return filepath.Join(p.stateDir, "verdicts.sock")
}

var shellWord = regexp.MustCompile(`^[\w/.@+-]+$`)

// command returns a command line for this gate, to paste into a shell.
func (p *place) command(words string) string {
	line, path := "sealgate "+words, p.config
	if !shellWord.MatchString(path) {
		path = "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	if p.config != serviceConfig {
		line += " --config " + path
	}
	if p.packaged || os.Getenv("SUDO_USER") != "" && os.Geteuid() == 0 {
		return "sudo " + line
	}
	return line
}

// managed reports whether systemd runs this gate. It does not in an image that is being built.
func (p *place) managed() bool {
	_, err := os.Stat("/run/systemd/system")
	return p.packaged && err == nil
}

func (p *place) systemctl(ctx context.Context, verb string) error {
	if output, err := exec.CommandContext(ctx, "systemctl", verb, p.unit).CombinedOutput(); err != nil {
		return fmt.Errorf("systemctl %s %s: %w: %s", verb, p.unit, err, bytes.TrimSpace(output))
	}
	return nil
}

// stopService reports whether the service was running, or being restarted.
func (p *place) stopService(ctx context.Context) (stopped bool, err error) {
	if !p.managed() {
		return false, nil
	}
	state, _ := exec.CommandContext(ctx, "systemctl", "is-active", p.unit).Output() // it fails for most states
	if word := string(bytes.TrimSpace(state)); word == "inactive" || word == "failed" {
		return false, nil
	}
	return true, p.systemctl(ctx, "stop")
}
