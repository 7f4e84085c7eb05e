package client

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/fleet"
)

const stateFormat = 1

// published is what the gate has received from the hub. It is immutable.
type published struct {
	// latest is the newest announcement, whether or not its policy was usable.
	latest fleet.Announcement
	// known means that policy is one that the hub announced. It is nil if the hub announced none.
	known     bool
	policy    *fleet.Policy
	blob      fleet.Blob
	stateFile stateFile
}

// stateFile is the form in which published survives a restart. The hub's signatures cover all its content.
type stateFile struct {
	Format int    `json:"format"`
	Latest []byte `json:"latest"`
	// Applied is the announcement that named Policy.
	Applied []byte `json:"applied"`
	Policy  []byte `json:"policy"`
	// Revoking is an earlier announcement with revoked gates that the hub has since forgotten.
	Revoking []byte `json:"revoking,omitempty"`
}

func (l *Link) statePath() string { return filepath.Join(l.host.StateDir, "fleet.json") }

// verifyAnnouncement returns an announcement as it applies to this gate, with its group's policy.
func (l *Link) verifyAnnouncement(data []byte) (a fleet.Announcement, err error) {
	err = fleet.Verify(l.credential.Hub, fleet.SubjectCurrent, data, fleet.MaxMessageSize, &a)
	if i := a.GroupOf(l.credential.Gate); i >= 0 {
		a.Policy, a.ClaimMillis = a.Groups[i].Policy, a.Groups[i].ClaimMillis
	}
	return a, err
}

// restore loads the state file, ignoring whatever this credential's hub has not signed.
func (l *Link) restore() {
	p := new(published)
	defer l.published.Store(p)
	var file stateFile
	data, err := os.ReadFile(l.statePath())
	if err != nil || json.Unmarshal(data, &file) != nil || file.Format != stateFormat {
		return
	}
	if p.latest, err = l.verifyAnnouncement(file.Latest); err != nil {
		return
	}
	p.stateFile.Latest, p.stateFile.Revoking = file.Latest, file.Revoking
	if applied, err := l.verifyAnnouncement(file.Applied); err == nil && (applied.Policy == fleet.Blob{} || applied.Policy == fleet.BlobOf(file.Policy)) {
		_ = p.setPolicy(file.Applied, applied.Policy, file.Policy) // on failure the gate waits for the hub's policy
	}
}

// inherit takes over the state of an earlier link to the same hub, in case it could not be saved.
func (l *Link) inherit(previous *Link) {
	if previous == nil || !previous.credential.Hub.Equal(l.credential.Hub) || previous.credential.Gate != l.credential.Gate {
		return
	}
	if p := previous.published.Load(); p.latest.Serial >= l.published.Load().latest.Serial {
		l.published.Store(p)
	}
}

func (p *published) setPolicy(announcement []byte, blob fleet.Blob, data []byte) (err error) {
	var policy *fleet.Policy
	if blob != (fleet.Blob{}) {
		if policy, err = fleet.DecodePolicy(data); err != nil {
			return err
		}
	}
	p.known, p.policy, p.blob, p.stateFile.Applied, p.stateFile.Policy = true, policy, blob, announcement, data
	return nil
}

// Policy returns the hub's policy, or nil if the gate's own applies.
func (l *Link) Policy() *fleet.Policy {
	if l.config.Policy == "local" {
		return nil
	}
	return l.published.Load().policy
}

// AwaitsPolicy reports whether the gate needs the hub's policy and has not received it.
func (l *Link) AwaitsPolicy() bool { return l.config.Policy != "local" && !l.published.Load().known }

// SavedPolicy returns the hub's policy from a gate's state folder, or nil if the gate's own applies. It is
// for commands that verify as the gate would.
func SavedPolicy(config Config, stateDir string) (*fleet.Policy, error) {
	l, err := Open(config, Host{StateDir: stateDir})
	if err != nil {
		return nil, err
	}
	if l.AwaitsPolicy() {
		return nil, errors.New("the hub's policy has not reached this gate yet; start the gate, or run this as its user")
	}
	return l.Policy(), nil
}
