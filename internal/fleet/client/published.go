package client

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/fleet"
)

const stateFormat = 1

// published is what the gate has from the hub. It does not change.
type published struct {
	// latest is the newest announcement, whether or not its policy was usable.
	latest fleet.Announcement
	// known means that policy, which may be nil, is as the hub once announced.
	known  bool
	policy *fleet.Policy
	blob   fleet.Blob
	kept   kept
}

// kept is the file by which that outlives a restart. All of it is signed.
type kept struct {
	Format int    `json:"format"`
	Latest []byte `json:"latest"`
	// Applied is the announcement that named Policy.
	Applied []byte `json:"applied"`
	Policy  []byte `json:"policy"`
}

func (l *Link) statePath() string { return filepath.Join(l.host.StateDir, "fleet.json") }

func (l *Link) openAnnouncement(data []byte) (a fleet.Announcement, err error) {
	err = fleet.Open(l.credential.Hub, fleet.SubjectCurrent, data, fleet.LongestMessage, &a)
	return a, err
}

// restore takes from the file only what this credential's hub has signed.
func (l *Link) restore() {
	p := new(published)
	defer l.published.Store(p)
	var k kept
	data, err := os.ReadFile(l.statePath())
	if err != nil || json.Unmarshal(data, &k) != nil || k.Format != stateFormat {
		return
	}
	if p.latest, err = l.openAnnouncement(k.Latest); err != nil {
		return
	}
	p.kept.Latest = k.Latest
	if applied, err := l.openAnnouncement(k.Applied); err == nil && (applied.Policy == fleet.Blob{} || applied.Policy == fleet.BlobOf(k.Policy)) {
		_ = p.adopt(k.Applied, applied.Policy, k.Policy) // if not, the hub's is awaited
	}
}

// succeed takes over what an earlier link has from the same hub, since the
// disk may not have taken it.
func (l *Link) succeed(before *Link) {
	if before == nil || !before.credential.Hub.Equal(l.credential.Hub) {
		return
	}
	if p := before.published.Load(); p.latest.Serial >= l.published.Load().latest.Serial {
		l.published.Store(p)
	}
}

func (p *published) adopt(announcement []byte, blob fleet.Blob, data []byte) (err error) {
	var policy *fleet.Policy
	if blob != (fleet.Blob{}) {
		if policy, err = fleet.DecodePolicy(data); err != nil {
			return err
		}
	}
	p.known, p.policy, p.blob, p.kept.Applied, p.kept.Policy = true, policy, blob, announcement, data
	return nil
}

// Policy returns the hub's policy, or nil if the gate's own applies.
func (l *Link) Policy() *fleet.Policy {
	if l.config.Policy == "local" {
		return nil
	}
	return l.published.Load().policy
}

// AwaitsPolicy reports whether the gate cannot know what policy applies.
func (l *Link) AwaitsPolicy() bool { return l.config.Policy != "local" && !l.published.Load().known }

// KeptPolicy returns the hub's policy as a gate's state folder has it, or nil
// if the gate's own applies. It serves commands that judge as the gate would.
func KeptPolicy(config Config, stateDir string) (*fleet.Policy, error) {
	l, err := Open(config, Host{StateDir: stateDir})
	if err != nil {
		return nil, err
	}
	if l.AwaitsPolicy() {
		return nil, errors.New("the hub's policy has not reached this gate yet; start the gate, or run this as its user")
	}
	return l.Policy(), nil
}
