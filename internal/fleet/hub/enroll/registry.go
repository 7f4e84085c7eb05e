package enroll

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/fleet"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const registryFile = "gates.json"

// Gate is a credential that was issued. The hub keeps only its public keys.
type Gate struct {
	Name string            `json:"name"`
	Key  ed25519.PublicKey `json:"key"`
	// User is its NATS user, and empty if the cluster has users of its own.
	User     string    `json:"user,omitzero"`
	Enrolled time.Time `json:"enrolled"`
	Revoked  time.Time `json:"revoked,omitzero"`
}

type registry struct {
	Format int    `json:"format"`
	Gates  []Gate `json:"gates"`
}

// Gates returns every credential ever issued, the oldest first.
func (a *Authority) Gates() ([]Gate, error) {
	var r registry
	err := a.read(registryFile, &r, &r.Format)
	if errors.Is(err, fs.ErrNotExist) { // treating it as empty would undo every revocation
		err = fmt.Errorf("%w; restore it from a backup", err)
	}
	return r.Gates, err
}

func (a *Authority) change(edit func([]Gate) ([]Gate, error)) error {
	return a.locked(func() error {
		gates, err := a.Gates()
		if err == nil {
			gates, err = edit(gates)
		}
		if err != nil {
			return err
		}
		return a.write(registryFile, registry{format, gates}, 0o640)
	})
}

func active(gates []Gate, name string) int {
	return slices.IndexFunc(gates, func(g Gate) bool { return strings.EqualFold(g.Name, name) && g.Revoked.IsZero() })
}

// Enroll creates a gate's credential, and registers it only if save succeeds. With replace, an earlier
// credential of that name is revoked. If access has no Login, this authority issues one.
func (a *Authority) Enroll(name string, access fleet.Access, replace bool, save func(text []byte) error) error {
	if !fleet.ValidName(name) || strings.EqualFold(name, HubName) {
		return fmt.Errorf("%q cannot name a gate; use up to 64 letters, digits, - and _, such as A12", sanitize.Short(name))
	}
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	gate := Gate{Name: name, Key: public, Enrolled: time.Now().UTC().Truncate(time.Second)}
	if access.Login == "" {
		user, err := nkeys.CreateUser()
		if err != nil {
			return err
		}
		gate.User = publicOf(user)
		if access.Login, err = a.gateLogin(name, user); err != nil {
			return err
		}
	}
	text, err := fleet.Credential{
		Gate: name, Access: access, Hub: a.Key().Public().(ed25519.PublicKey), Seed: key.Seed(), ClaimKey: a.derive("claims"),
		Pass: fleet.Sign(a.Key(), fleet.PurposePass, fleet.Pass{Gate: name, Key: public}),
	}.Encode()
	if err != nil {
		return err
	}
	return a.change(func(gates []Gate) ([]Gate, error) {
		if i := active(gates, name); i >= 0 && !replace {
			return nil, fmt.Errorf("gate %s is enrolled already; choose another name, or add --replace to revoke its present credential", gates[i].Name)
		} else if i >= 0 {
			gates[i].Revoked = gate.Enrolled
		}
		return append(gates, gate), save(text)
	})
}

// Revoke revokes a gate's credential. Doing so twice is no error.
func (a *Authority) Revoke(name string) error {
	return a.change(func(gates []Gate) ([]Gate, error) {
		if i := active(gates, name); i >= 0 {
			gates[i].Revoked = time.Now().UTC().Truncate(time.Second)
		}
		var names []string
		for _, gate := range gates {
			if names = append(names, gate.Name); strings.EqualFold(gate.Name, name) {
				return gates, nil
			}
		}
		if near := yamlconf.Nearest(name, names); near != "" {
			return nil, fmt.Errorf("no gate is called %q; did you mean %s?", sanitize.Short(name), near)
		}
		return nil, fmt.Errorf(`no gate is called %q; "sealgate hub gates" lists them`, sanitize.Short(name))
	})
}

// RevokeKeys revokes the credentials that have one of these fleet.KeyIDs, and returns the names of those that
// were not revoked yet.
func (a *Authority) RevokeKeys(ids []string) (names []string, err error) {
	err = a.change(func(gates []Gate) ([]Gate, error) {
		for i, gate := range gates {
			if gate.Revoked.IsZero() && slices.Contains(ids, fleet.KeyID(gate.Key)) {
				gates[i].Revoked, names = time.Now().UTC().Truncate(time.Second), append(names, gate.Name)
			}
		}
		return gates, nil
	})
	if err != nil {
		return nil, err
	}
	return names, nil
}

// GatesIn is Gates for a state folder, which it leaves untouched.
func GatesIn(stateDir string) ([]Gate, error) {
	gates, err := (&Authority{dir: stateDir}).Gates()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return gates, err
}
