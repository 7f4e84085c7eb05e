package syncer

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// SourceStatus is the state of one source. Its texts are safe for a terminal.
type SourceStatus struct {
	Name string   `json:"name"`
	Type string   `json:"type"`
	For  []string `json:"for"` // empty if it follows from each item
	// Entries is the sum of the next three, and of blocked signers, rules and value sets.
	Entries     int `json:"entries"`
	Signers     int `json:"signers"`
	Authorities int `json:"authorities"`
	Revoked     int `json:"revoked"`

	SyncedAt *time.Time `json:"synced_at"`          // nil if it never has
	SignedAt *time.Time `json:"signed_at,omitzero"` // of its newest signed list
	NextSync *time.Time `json:"next_sync,omitzero"`
	// AgeSeconds is that of its oldest part; StaleAt is when that passes max_age.
	// A source that does not age has neither.
	AgeSeconds int64      `json:"age_seconds"`
	StaleAt    *time.Time `json:"stale_at,omitzero"`
	Stale      bool       `json:"stale"`

	Error    string   `json:"error"`
	HeldBack bool     `json:"held_back"`
	Warnings []string `json:"warnings"` // entries that were skipped
	// Risks are the ways in which the source can give a wrong green, each with its remedy.
	Risks    []string `json:"risks,omitzero"`
	Progress string   `json:"progress,omitzero"` // set while it syncs
	// ProgressDone and ProgressTotal are the numbers in Progress, if it counts towards a known total.
	ProgressDone  int `json:"progress_done,omitzero"`
	ProgressTotal int `json:"progress_total,omitzero"`
}

func optionalTime(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Second))
}

// oldest returns the age of the source's oldest part that can go stale, and
// whether it has one.
func oldest(s *model.Source, at time.Time) (age time.Duration, ages bool) {
	for i := range s.Refs {
		if ref := &s.Refs[i]; s.MaxAge > 0 && !ref.Advisory {
			age, ages = max(age, s.Age(ref, at)), true
		}
	}
	return age, ages
}

// Status returns the state of each source, in the order of the configuration.
func (sy *Syncer) Status(at time.Time) []SourceStatus {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	all := make([]SourceStatus, len(sy.sources))
	for i, s := range sy.sources {
		count := model.Total(s.record.Refs)
		status := SourceStatus{
			Name: s.config.Name, Type: s.config.Type, For: s.traits.For.Names(),
			Entries: count.Entries(), Signers: count.Signers, Authorities: count.Authorities, Revoked: count.Revoked,
			SyncedAt: optionalTime(s.record.Synced), Error: fileset.OneLine(s.errorText()), HeldBack: s.record.Held != nil,
			Warnings: []string{}, Progress: fileset.OneLine(s.progress.Text), ProgressDone: s.progress.Done, ProgressTotal: s.progress.Total,
		}
		var signed time.Time
		for j := range s.record.Refs {
			if t := s.record.Refs[j].Signed; t.After(signed) {
				signed = t
			}
		}
		status.SignedAt = optionalTime(signed)
		if s.every > 0 && !sy.readOnly {
			status.NextSync = optionalTime(at.Add(max(time.Until(s.next), 0)))
		}
		if age, ages := oldest(&sy.published[i], at); ages {
			status.AgeSeconds, status.StaleAt, status.Stale = int64(age.Seconds()), optionalTime(at.Add(s.maxAge-age)), age > s.maxAge
		}
		for _, note := range s.notes() {
			status.Warnings = append(status.Warnings, fileset.OneLine(note))
		}
		status.Warnings = append(status.Warnings, s.overdue(at)...)
		status.Risks = sy.risks(s)
		all[i] = status
	}
	return all
}

// Problems returns what an operator should attend to, one sentence each.
func (sy *Syncer) Problems(at time.Time) []string {
	return append(sy.ClockProblems(at), sy.SourceProblems(at)...)
}

// ClockProblems returns those of Problems that are about the clock.
func (sy *Syncer) ClockProblems(at time.Time) []string {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	if err := sy.Snapshot().CheckClock(at); err != nil {
		return []string{fileset.OneLine(err.Error())}
	}
	if warning := sy.clockWarning(at); warning != "" {
		return []string{fileset.OneLine(warning)}
	}
	return nil
}

// SourceProblems returns those of Problems that are about the sources and their store.
func (sy *Syncer) SourceProblems(at time.Time) (problems []string) {
	add := func(format string, args ...any) {
		problems = append(problems, fileset.OneLine(fmt.Sprintf(format, args...)))
	}
	sy.mu.Lock()
	defer sy.mu.Unlock()
	keys := 0
	for i, s := range sy.sources {
		name, published := s.config.Name, &sy.published[i]
		keys += len(s.index.Entries)
		age, ages := oldest(published, at)
		switch {
		case published.Lost:
			add(`the trust store was damaged, and what relies on source %q is red until that has synced; "sealgate trust sync --accept" goes on without it`, name)
		case s.record.Synced.IsZero() && s.errorText() == "":
			add("trust source %q has never synced", name)
		case ages && age > s.maxAge:
			add("trust source %q is stale: it has not synced for %s, so what relies on it is red", name, humanize.RoundedDuration(age))
		case ages && age > s.warnAge:
			add("trust source %q has not synced for %s, and goes stale in %s", name, humanize.RoundedDuration(age), humanize.RoundedDuration(s.maxAge-age))
		}
		if text := s.errorText(); text != "" {
			add("trust source %q: %s", name, text)
		}
	}
	if keys == 0 {
		add("no key is trusted, so every code is red; see trust.sources in the configuration")
	}
	return problems
}

// Usable reports whether any credential could be green at that time.
func (sy *Syncer) Usable(at time.Time) bool {
	sy.mu.Lock()
	defer sy.mu.Unlock()
	if sy.Snapshot().CheckClock(at) != nil {
		return false
	}
	for i := range sy.published {
		s := &sy.published[i]
		for j := range s.Index.Entries {
			e := &s.Index.Entries[j]
			ref := &s.Refs[e.Part]
			if s.MaxAge > 0 && s.Age(ref, at) > s.MaxAge {
				continue
			}
			formats := formatsOf(e, ref)
			for _, other := range sy.published {
				if other.Lost {
					formats &^= other.For.Within(formats)
				}
			}
			if formats != 0 && ref.For.Allows(formats) {
				return true
			}
		}
	}
	return false
}

// formatsOf returns the formats that a key takes part in signing, before its source's limit.
func formatsOf(e *model.Entry, ref *model.Ref) model.Formats {
	if ref.LoneSealSigners && !e.Bare && e.Parent == nil && e.Role&^model.HC1 == 0 {
		return e.Role.Formats() | model.Seal.Formats()
	}
	return e.Role.Formats()
}

// Key is a trusted key, as it is shown to an operator.
type Key struct {
	Source string `json:"source"`
	// Role is "signer", "csca", "ca", "barcode-signer", "seal-signer" or "other".
	Role    string   `json:"role"`
	For     []string `json:"for"`
	ID      string   `json:"id"` // kid, CRED key id, or issuer#key
	Country string   `json:"country"`
	Name    string   `json:"name"`
	// Fingerprint is the SHA-256 of the public key.
	Fingerprint string     `json:"fingerprint"`
	NotAfter    *time.Time `json:"not_after,omitzero"`
	Types       []string   `json:"types,omitzero"`
	Blocked     bool       `json:"blocked"`
	// Barred says why a listed signer may sign nothing.
	Barred string `json:"barred,omitzero"`
}

// Keys returns every key, source by source.
func (sy *Syncer) Keys() []Key { return sy.keys(func(*model.Entry) bool { return true }) }

// Expiring returns the keys that are valid at a time and expire within a duration, soonest first.
func (sy *Syncer) Expiring(at time.Time, within time.Duration) []Key {
	from, to := at.Unix(), at.Add(within).Unix()
	keys := sy.keys(func(e *model.Entry) bool { return !e.Bare && e.Role != 0 && e.End() >= from && e.End() <= to })
	slices.SortStableFunc(keys, func(a, b Key) int { return a.NotAfter.Compare(*b.NotAfter) })
	return keys
}

func (sy *Syncer) keys(wanted func(*model.Entry) bool) []Key {
	sy.mu.Lock()
	sources, current := sy.published, sy.Snapshot()
	sy.mu.Unlock()
	keys := []Key{}
	for _, s := range sources {
		for i := range s.Index.Entries {
			if e := &s.Index.Entries[i]; wanted(e) {
				key := describe(e, &s.Refs[e.Part])
				key.Source, key.Blocked = s.Name, current.Blocked(e.Fingerprint)
				keys = append(keys, key)
			}
		}
	}
	return keys
}

// Describe returns a key that is in no source, as it is shown to an operator.
func Describe(key model.Key) Key { return describe(&model.Entry{Key: key}, new(model.Ref)) }

func describe(e *model.Entry, ref *model.Ref) Key {
	key := Key{Role: "signer", For: []string{}, ID: e.ID, Country: e.Country, Name: sanitize.Text(e.Name), Fingerprint: e.Fingerprint.String()}
	if formats := formatsOf(e, ref); formats != 0 {
		key.For = formats.Within(ref.For).Names()
	}
	switch {
	case e.Role == 0:
		key.Role = "other"
	case e.Role&model.CSCA != 0:
		key.Role = "csca"
	case e.Role == model.CA:
		key.Role = "ca"
	case e.Role == model.Barcode:
		key.Role = "barcode-signer"
	case e.Role == model.Seal:
		key.Role = "seal-signer"
	case e.Role == model.CRED:
		key.Types = ref.Types
	case e.Issuer != "":
		key.ID = strings.TrimSuffix(e.Issuer+"#"+e.ID, "#")
	}
	if key.ID = sanitize.Text(key.ID); !e.Bare {
		key.NotAfter = optionalTime(time.Unix(e.End(), 0))
	}
	if key.Barred = sanitize.Text(e.Barred); e.Parent != nil && time.Now().Unix() > e.Parent.NotAfter {
		key.For, key.Barred = []string{}, "its CA has expired"
	}
	return key
}
