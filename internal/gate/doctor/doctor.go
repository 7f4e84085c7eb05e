// Package doctor examines a gate's installation, and gives a remedy for each
// fault. It works beside a running daemon, and changes nothing.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/gate/status"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Level is the severity of a finding.
type Level string

// A gate with a Warning works. A gate with a Fault fails in whole or in part.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Fault   Level = "fault"
)

// Finding is the outcome of one check. Its texts are safe for a terminal.
type Finding struct {
	Check   string `json:"check"`
	Level   Level  `json:"level"`
	Message string `json:"message"`
	Remedy  string `json:"remedy,omitzero"`
}

// Findings is the result of Examine.
type Findings []Finding

// Count returns how many findings have that level.
func (all Findings) Count(level Level) (n int) {
	for _, f := range all {
		if f.Level == level {
			n++
		}
	}
	return n
}

type checker struct {
	findings Findings
	path     string
	user     string
	config   *config.Config
	unit     *unit // nil unless a packaged unit reads this configuration
	running  bool
	offline  bool
	now      time.Time
	// reported has the topics of the daemon's problems that a finding already covers.
	reported map[string]bool
}

// Examine checks the gate that a configuration describes, with the rights of
// this process, which runs as user. If offline is set it calls no address. The
// configuration is nil if it is unusable.
func Examine(ctx context.Context, path, user string, offline bool) (Findings, *config.Config) {
	e := &checker{path: path, user: user, offline: offline, unit: unitFor(path), now: time.Now(), reported: map[string]bool{}}
	if !e.checkConfig() {
		e.checkClock(readClock(), nil)
		return e.findings, nil
	}
	// Outside this unit's own folders, the control socket would be another gate's.
	e.running = (e.unit == nil || e.unit.mayWrite(e.config.StateDir)) && service.Running(e.config.StateDir)
	e.checkService()
	stateReadable := e.checkStateDir()
	e.checkScanners(ctx)
	e.checkDisplays()
	e.checkWiring(ctx)
	e.checkForward(ctx)
	e.checkAPI()
	var behind error
	if stateReadable {
		e.checkHubPolicy()
		behind = e.checkTrust(ctx)
	}
	e.checkClock(readClock(), behind)
	e.reported[status.TrustTopic], e.reported[status.ClockTopic] = true, behind != nil
	if e.running && e.config.Hub == nil {
		e.checkDaemon(ctx)
	}
	return e.findings, e.config
}

func (e *checker) add(level Level, check, message, remedy string) {
	e.findings = append(e.findings, Finding{check, level, sanitize.Text(message), sanitize.Text(remedy)})
}

func (e *checker) ok(check, format string, args ...any) {
	e.add(OK, check, fmt.Sprintf(format, args...), "")
}

// skips reports whether a device is left out because it has an address, and says so.
func (e *checker) skips(check, name string, hasAddress bool) bool {
	if e.offline && hasAddress {
		e.add(Warning, check, name+" was not checked, as that would call its address", "run "+e.command("doctor"))
	}
	return e.offline && hasAddress
}

// addLines adds a finding for each line of another package's error text. Lines have the form
// "cause; remedy", and fallback is the remedy for one that has none.
func (e *checker) addLines(level Level, check, prefix, text, fallback string) {
	for line := range strings.SplitSeq(text, "\n") {
		message, remedy, found := strings.Cut(line, "; ")
		if !found {
			remedy = fallback
		}
		e.add(level, check, prefix+message, remedy)
	}
}

// command returns a quoted sealgate command line, with sudo and --config as this gate needs them.
func (e *checker) command(words string) string {
	if e.unit == nil || e.unit.instance != "" {
		words += " --config " + e.path
	}
	if e.unit != nil {
		return `"sudo sealgate ` + words + `"`
	}
	return `"sealgate ` + words + `"`
}

func (e *checker) checkConfig() bool {
	file, err := os.Open(e.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		e.add(Fault, "config", e.path+" does not exist", "name the file with --config, or write it with "+e.command("init"))
		return false
	case errors.Is(err, fs.ErrPermission):
		e.add(Fault, "config", fmt.Sprintf("the user %s cannot read %s", e.user, e.path), e.readRemedy(e.path))
		return false
	case err == nil:
		_ = file.Close()
	}
	if e.config, err = config.Load(e.path); err != nil {
		e.addLines(Fault, "config", "", err.Error(), "correct that line; docs/reference/configuration.md in the manual describes every key")
		return false
	}
	if _, err := policy.New(e.config.Policy); err != nil {
		e.addLines(Fault, "config", "", err.Error(), "correct the policy; docs/reference/policy.md in the manual describes every key")
	} else if e.config.Hub != nil {
		e.ok("config", "%s describes hub %s", e.path, e.config.Hub.Name)
	} else {
		e.ok("config", "%s describes gate %s", e.path, e.config.Gate)
	}
	for _, path := range []string{e.path, filepath.Dir(e.path)} {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o002 != 0 && info.Mode()&fs.ModeSticky == 0 {
			e.add(Warning, "permissions", "every user may change "+path+", and so what opens the gate", fmt.Sprintf(`run "sudo chmod o-w %s"`, path))
		}
	}
	return true
}

// checkHubPolicy checks the policy that a fleet's gate has stored from its hub.
func (e *checker) checkHubPolicy() {
	if e.config.Fleet == nil {
		return
	}
	if _, err := e.config.PolicyInForce(); err != nil {
		e.addLines(Fault, "store", "", err.Error(), "connect the gate to its hub, which sends the policy again")
	}
}
