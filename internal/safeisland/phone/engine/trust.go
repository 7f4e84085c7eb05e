package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/pipeline/safeisland"
	"github.com/sealgate/sealgate/trust"
)

// relayTimeout is longer than a gate's, for a mobile network.
const relayTimeout = 8 * time.Second

type heldTrust struct {
	bundle *bundle.Standalone
	basis  pipeline.Basis
	config policy.Config
	relays []string
}

// takeTrust changes nothing unless the whole bundle can be used.
func (e *Engine) takeTrust(r Request, data []byte) ([]byte, error) {
	var held *bundle.Standalone
	if e.trust != nil {
		held = e.trust.bundle
	}
	b, err := bundle.OpenStandalone(data, r.Key, held, r.At)
	if errors.Is(err, bundle.ErrUnknownSigner) {
		err = errors.New("it was changed on the way, or the server has a new key, which comes with the app's update")
	}
	if err != nil {
		return nil, fmt.Errorf("the server's trust was refused: %w", err)
	}
	snapshot, err := b.Snapshot()
	if err != nil {
		return nil, fmt.Errorf("the server's trust was refused: %w", err)
	}
	rules, config, err := policydata.Decode(b.Policy)
	if err != nil {
		return nil, fmt.Errorf("the server's policy was refused, so update the app: %w", err)
	}
	rules, _ = rules.WithRules(snapshot.Rules()) // the server reports the same warnings
	bases := b.Relays
	if r.Relay != "" && !slices.Contains(bases, r.Relay) {
		bases = append([]string{r.Relay}, bases...)
	}
	relays, err := safeisland.NewRelays(bases, relayTimeout, nil)
	if err != nil {
		return nil, err
	}
	e.trust = &heldTrust{b, pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: rules, Relays: relays}, config, bases}
	return b.File(""), nil
}

// Status describes the trust at a time.
type Status struct {
	// Made is when the server sent it. AgeSeconds is that of its oldest source, which may be more.
	Made       time.Time `json:"made"`
	AgeSeconds int64     `json:"age_seconds"`
	// Stale is set if some genuine codes are red because of Problems.
	Stale    bool     `json:"stale"`
	Problems []string `json:"problems"`
	Keys     int      `json:"keys"`
	Version  string   `json:"version"`
	// Digest tells the server which parts it need not send again.
	Digest string   `json:"digest"`
	Relays []string `json:"relays"`

	Rules         []string `json:"rules"`
	PolicyVersion string   `json:"policy_version"`
	// TimeoutSeconds is how long a traveller's codes are held for the next.
	TimeoutSeconds float64 `json:"timeout_seconds"`
}

func (t *heldTrust) status(at time.Time) *Status {
	s := &Status{
		Made: t.bundle.Made, Version: t.basis.Trust.Version(), Digest: t.bundle.Digest(), Relays: t.relays,
		Rules: t.basis.Policy.Describe(), PolicyVersion: t.basis.Policy.Version(), TimeoutSeconds: t.config.Timeout.Seconds(),
	}
	report := func(stale bool, format string, args ...any) {
		s.Stale, s.Problems = s.Stale || stale, append(s.Problems, fmt.Sprintf(format, args...))
	}
	oldest := at.Sub(s.Made)
	if oldest < -model.ClockTolerance {
		report(true, "This phone's clock is %s behind the server's", humanize.RoundedDuration(-oldest))
	}
	for _, source := range t.bundle.Sources {
		count, age := model.Total(source.Refs), source.Age(at)
		s.Keys, oldest = s.Keys+count.Signers+count.Authorities, max(oldest, age)
		switch {
		case source.Lost:
			report(true, "The server is rebuilding trust source %q", source.Name)
		case source.Synced.IsZero():
			report(false, "Trust source %q has never synced", source.Name)
		case age > source.MaxAge:
			report(true, "Trust source %q has not synced for %s, so what relies on it is red", source.Name, humanize.RoundedDuration(age))
		case age > source.WarnAge:
			report(false, "Trust source %q goes stale in %s", source.Name, humanize.RoundedDuration(source.MaxAge-age))
		}
	}
	if s.AgeSeconds = int64(max(oldest, 0).Seconds()); s.Keys == 0 {
		report(false, "The server trusts no issuer")
	}
	return s
}
