package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/syncer"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Hub is the configuration of a fleet's hub, which docs/reference/fleet.md describes.
type Hub struct {
	Name     string        `yaml:"hub" required:""`
	StateDir string        `yaml:"state_dir" path:""`
	NATS     HubNATS       `yaml:"nats"`
	Web      HubWeb        `yaml:"web"`
	Trust    syncer.Config `yaml:"trust" required:""`
	// Policy is nil if each gate keeps its own.
	Policy *policy.Config `yaml:"policy" instead:"policy: default"`
	Groups []Group        `yaml:"groups"`
	Audit  HubAudit       `yaml:"audit"`
}

// HubNATS is the hub's own NATS server, or the cluster that it joins.
type HubNATS struct {
	Listen string `yaml:"listen"`
	// Advertise is the addresses that go into gates' credentials.
	Advertise []string `yaml:"advertise" blank:"ok"`
	// URLs are those of a cluster. With them the hub runs no server.
	URLs     []string `yaml:"urls"`
	Replicas int      `yaml:"replicas"`
	// CA and Credentials are for a cluster with certificates or users of its own.
	CA          string `yaml:"ca" path:""`
	Credentials string `yaml:"credentials" path:""`
}

// HubWeb is the hub's page and metrics.
type HubWeb struct {
	Server httpserver.Config `yaml:",inline"`
}

// SetDefaults listens on loopback only.
func (w *HubWeb) SetDefaults() { w.Server.Listen = "127.0.0.1:8490" }

// HubAudit is the retention of the whole fleet's records.
type HubAudit struct {
	KeepFor time.Duration `yaml:"keep_for"`
	MaxSize audit.Size    `yaml:"max_size"`
}

// SetDefaults leaves room for about nine million records.
func (a *HubAudit) SetDefaults() {
	var gate audit.Config
	gate.SetDefaults()
	a.KeepFor, a.MaxSize = gate.KeepFor, 4<<30
}

// Limits converts the section to an audit.Config.
func (a *HubAudit) Limits() audit.Config {
	return audit.Config{KeepFor: a.KeepFor, MaxSize: a.MaxSize, WriteEvery: time.Second}
}

// Validate checks the limits.
func (a *HubAudit) Validate() error { return new(a.Limits()).Validate() }

// LoadHub reads and checks a hub's configuration file, as Load does a gate's.
func LoadHub(path string) (*Hub, error) {
	if hasKey(path, "scanners") {
		return nil, fmt.Errorf("%s: this is a gate's configuration, since it has scanners; name the hub's", path)
	}
	var hub Hub
	if err := yamlconf.Load(path, &hub); err != nil {
		return nil, err
	}
	return &hub, nil
}

// hasKey looks for a key by pattern, so that it also works on a file that is not valid YAML.
func hasKey(path, key string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return false
	}
	data, _ := textfile.ReadSmall(path)
	found, _ := regexp.Match(`(?im)^([^#\n]*[{,])?[ \t]*["']?`+key+`["']?[ \t]*:`, data)
	return found
}

func (h *Hub) asGate() *Config {
	c := &Config{Hub: h, Gate: h.Name, StateDir: h.StateDir, Trust: h.Trust, Audit: h.Audit.Limits()}
	if h.Policy != nil {
		c.Policy = *h.Policy
	}
	return c
}

// SetDefaults gives every key its default.
func (h *Hub) SetDefaults() { h.StateDir = "/var/lib/sealgate-hub" }

// Validate checks the rules that involve several sections.
func (h *Hub) Validate() error {
	if i := slices.IndexFunc(h.Trust.Sources, isFleetSource); i >= 0 {
		return yamlconf.Invalid(fmt.Sprintf("trust.sources.%d", i), "a hub cannot follow another hub; use a bundle source")
	}
	return h.validateGroups()
}

// Validate also normalises the addresses, and fills in the defaults that depend on other keys.
func (n *HubNATS) Validate() (err error) {
	var faults []error
	fault := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	for key, list := range map[string][]string{"urls": n.URLs, "advertise": n.Advertise} {
		for i := range list {
			if list[i], err = fleet.CleanURL(list[i]); err != nil {
				fault(fmt.Sprintf("%s.%d", key, i), "%v", err)
			}
		}
	}
	if n.Replicas < 0 || n.Replicas > 5 {
		fault("replicas", "it must be between 1 and 5; write 3 for a cluster of three")
	}
	if len(n.URLs) > 0 {
		if n.Listen != "" {
			fault("listen", "with urls the hub joins a cluster, and runs no server of its own; remove one of the two")
		}
		if n.Credentials != "" && n.CA == "" {
			fault("credentials", "a cluster with its own users has its own certificates too; add ca, with the PEM file of their authority")
		}
		if len(n.Advertise) == 0 {
			n.Advertise = n.URLs
		}
		return errors.Join(faults...)
	}
	for key, set := range map[string]bool{"ca": n.CA != "", "credentials": n.Credentials != "", "replicas": n.Replicas > 1} {
		if set {
			fault(key, "it applies only to a cluster; add urls, or remove it")
		}
	}
	address, ok := yamlconf.ListenAddress(cmp.Or(strings.TrimSpace(n.Listen), "4222"), "0.0.0.0")
	if !ok || address.Port() == 0 {
		fault("listen", `%q is not an IP address and a port; write it like "0.0.0.0:4222"`, sanitize.Short(n.Listen))
	}
	host := address.Addr().String()
	if n.Listen = address.String(); address.Addr().IsUnspecified() {
		host, _ = os.Hostname()
	}
	if len(n.Advertise) == 0 {
		n.Advertise = []string{"tls://" + net.JoinHostPort(host, fmt.Sprint(address.Port()))}
	}
	return errors.Join(faults...)
}
