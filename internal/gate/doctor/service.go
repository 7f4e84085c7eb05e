package doctor

import (
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

const (
	serviceUser  = "sealgate"
	configFolder = "/etc/sealgate"
)

// unit is the packaged systemd unit that reads a configuration.
type unit struct {
	// instance is "" for the first gate, and "hub" for the hub's own unit.
	instance string
}

// UnitOf names the packaged unit that would read a configuration, and its folder under /run
// and /var/lib. Both are empty for a file that no unit reads.
func UnitOf(configPath string) (name, folder string) {
	if u := unitByPath(configPath); u != nil {
		return u.name(), filepath.Base(u.folder("/run"))
	}
	return "", ""
}

// unitFor is unitByPath on a machine that runs systemd.
func unitFor(configPath string) *unit {
	if _, err := os.Stat("/run/systemd/system"); err != nil {
		return nil
	}
	return unitByPath(configPath)
}

func unitByPath(configPath string) *unit {
	path, _ := filepath.Abs(configPath)
	name, isYAML := strings.CutSuffix(filepath.Base(path), ".yaml")
	if !isYAML || filepath.Dir(path) != configFolder {
		return nil
	}
	if name == "sealgate" {
		return &unit{}
	}
	return &unit{name}
}

func (u *unit) name() string {
	if u.instance == "hub" {
		return "sealgate-hub"
	}
	return strings.TrimSuffix("sealgate@"+u.instance, "@")
}

// folder returns the unit's folder under parent, which is /run or /var/lib.
func (u *unit) folder(parent string) string {
	return strings.TrimSuffix(parent+"/sealgate-"+u.instance, "-")
}

func (u *unit) mayWrite(path string) bool {
	folders := append(dropInWords(u.dropIns(), u.instance, "ReadWritePaths"), u.folder("/run"), u.folder("/var/run"), u.folder("/var/lib"))
	return slices.ContainsFunc(folders, func(folder string) bool { return within(path, strings.TrimLeft(folder, "-+")) })
}

// maySee reports whether path is visible under ProtectHome= and PrivateTmp=, which a drop-in may turn off.
func (u *unit) maySee(path string) bool {
	dropIns := u.dropIns()
	for key, hidden := range map[string][]string{"ProtectHome": {"/home", "/root", "/run/user"}, "PrivateTmp": {"/tmp", "/var/tmp"}} {
		words := dropInWords(dropIns, u.instance, key)
		disabled := len(words) > 0 && slices.Contains([]string{"no", "false", "off", "0", "read-only"}, words[len(words)-1])
		if !disabled && slices.ContainsFunc(hidden, func(folder string) bool { return within(path, folder) }) {
			return false
		}
	}
	return true
}

// dropIns returns the text of the files that amend the unit, in the order of
// their names, as systemd reads them.
func (u *unit) dropIns() (texts []string) {
	names := []string{u.name()}
	if strings.Contains(u.name(), "@") {
		names = append(names, "sealgate@")
	}
	var paths []string
	for _, folder := range []string{"/etc", "/run", "/usr/lib"} {
		for _, name := range names {
			found, _ := filepath.Glob(folder + "/systemd/system/" + name + ".service.d/*.conf")
			paths = append(paths, found...)
		}
	}
	slices.SortStableFunc(paths, func(a, b string) int { return strings.Compare(filepath.Base(a), filepath.Base(b)) })
	// Of two files with one name, only the first counts.
	for _, path := range slices.CompactFunc(paths, func(a, b string) bool { return filepath.Base(a) == filepath.Base(b) }) {
		text, _ := os.ReadFile(path)
		texts = append(texts, string(text))
	}
	return texts
}

// unitWord matches one word of a setting, quoted or not (systemd.syntax(7)).
var unitWord = regexp.MustCompile(`"([^"]*)"|'([^']*)'|(\S+)`)

// dropInWords returns the words of a setting. An empty assignment clears the earlier ones.
func dropInWords(texts []string, instance, key string) (words []string) {
	text := strings.NewReplacer("\\\n", " ", "%i", instance).Replace(strings.Join(texts, "\n"))
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(line, "=")
		if strings.TrimSpace(name) != key {
			continue
		}
		found := unitWord.FindAllStringSubmatch(value, -1)
		if found == nil {
			words = nil
		}
		for _, word := range found {
			words = append(words, word[1]+word[2]+word[3])
		}
	}
	return words
}

func within(path, folder string) bool {
	return filepath.IsAbs(folder) && strings.HasPrefix(filepath.Clean(path)+"/", strings.TrimSuffix(filepath.Clean(folder), "/")+"/")
}

// SwitchUser drops root's privileges to those of the named user, since root passes every
// access check, and returns the user's name. The default is the service's user if root
// examines a service's configuration, and otherwise the current user.
func SwitchUser(name, configPath string) (string, error) {
	current := strconv.Itoa(os.Geteuid())
	if me, err := user.LookupId(current); err == nil {
		current = me.Username
	}
	if name == "" && os.Geteuid() == 0 && unitFor(configPath) != nil {
		name = serviceUser
	}
	if name == "" || name == current {
		return current, nil
	}
	account, err := user.Lookup(name)
	if err != nil {
		return "", fmt.Errorf("there is no user %q; install the package, which makes the service's, or name another with --user", name)
	}
	if os.Geteuid() != 0 {
		return "", fmt.Errorf("only root can check as the user %s; run this with sudo", name)
	}
	groupIDs, _ := account.GroupIds() // on failure, each device that needs a group is reported
	number := func(id string) int {
		n, _ := strconv.Atoi(id)
		return n
	}
	var groups []int
	for _, id := range groupIDs {
		groups = append(groups, number(id))
	}
	if err := errors.Join(syscall.Setgroups(groups), syscall.Setgid(number(account.Gid)), syscall.Setuid(number(account.Uid))); err != nil {
		return "", fmt.Errorf("cannot become the user %s: %w", name, err)
	}
	return name, nil
}

func (e *checker) checkService() {
	switch {
	case e.running:
		e.ok("service", "the daemon is running")
	case e.unit != nil && e.user != serviceUser && e.user != "root":
		e.add(Warning, "service", "the service runs as the user "+serviceUser+", whose access may differ from yours", "run "+e.command("doctor"))
		return
	case e.unit != nil:
		e.add(Warning, "service", "the daemon is not running",
			fmt.Sprintf(`run "sudo systemctl start %[1]s"; "journalctl -u %[1]s" says why it stopped`, e.unit.name()))
	case e.config.Hub != nil:
		e.add(Warning, "service", "the hub is not running", "run "+e.command("hub"))
	default:
		e.add(Warning, "service", "the daemon is not running", "run "+e.command("run"))
	}
	if e.unit != nil {
		if links, _ := filepath.Glob("/etc/systemd/system/*.wants/" + e.unit.name() + ".service"); links == nil {
			e.add(Warning, "service", "it does not start at boot", fmt.Sprintf(`run "sudo systemctl enable %s"`, e.unit.name()))
		}
	}
}
