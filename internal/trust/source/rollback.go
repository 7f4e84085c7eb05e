package source

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/trust/bundle"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// The Memo.Stamp of a bundle's parts is the revision that they follow from, then a slash before each of the
// origin's sources that is held back. It is stampOverruled once the operator has said to take the next bundle.
const stampOverruled = "overruled"

// partKept ends the name of the part with the revocations that a source has lost. No file can have that name.
const partKept = "//kept"

// ErrRolledBack means that a bundle was taken without the sources in it that are older than what is held.
var ErrRolledBack = errors.New("its origin may have been restored from a backup")

// Revision returns the origin's revision that a bundle source's parts follow from, or 0, and the origin's
// sources for which an older content is being refused.
func Revision(refs []model.Ref) (revision int64, ahead []string) {
	if len(refs) == 0 {
		return 0, nil
	}
	fields := strings.Split(refs[0].Memo.Stamp, "/")
	revision, _ = strconv.ParseInt(fields[0], 10, 64)
	return revision, fields[1:]
}

func rolledBackError(names []string) error {
	return fmt.Errorf(`the bundle is behind this gate in %s; %w, so the newer content stays and only new revocations are taken; `+
		`bring the origin up to date, or overrule this with --accept on "sealgate trust sync" or "import"`, strings.Join(names, ", "), ErrRolledBack)
}

// keepBundle keeps the stored bundle, with the fault of a rollback that it has refused.
func (r *syncRun) keepBundle() {
	r.result.Refs, r.result.Confirmed = slices.Clone(r.Previous), time.Time{}
	if _, ahead := Revision(r.Previous); len(ahead) > 0 {
		r.fault(rolledBackError(ahead))
		for i := 0; r.Accept && i < len(r.result.Refs); i++ {
			r.result.Refs[i].Memo.Stamp = strings.Join(append([]string{stampOverruled}, ahead...), "/")
		}
	}
}

// rollback compares an offered bundle with the one held, for each source of their origin.
type rollback struct {
	*syncRun
	manifest      *bundle.Manifest
	held, offered []model.Ref
	revision      int64
	// forked means that the origin has lost the held revision. stranger means that it never had it: another
	// machine with the same key may export for a gate, whereas a gate has only one hub.
	forked, stranger bool
}

// refuseRollback replaces each source of the bundle in the result that would undo what the gate already knows.
func (r *syncRun) refuseRollback(manifest *bundle.Manifest, fromHub bool) error {
	history, overrule := &manifest.History, r.Accept && !fromHub // a hub's bundles are all imported with Accept
	c := rollback{syncRun: r, manifest: manifest, held: r.Previous, offered: r.result.Refs}
	c.revision, _ = Revision(c.held)
	c.forked = history.Lacks(c.revision)
	c.stranger = c.forked && !fromHub && c.revision < history.Revisions[0]
	stamp := []string{strconv.FormatInt(history.Current(), 10)}
	if len(c.held) > 0 && !overrule && !slices.Contains(history.Overruled, c.revision) && !strings.HasPrefix(c.held[0].Memo.Stamp, stampOverruled) {
		ahead, err := c.merge()
		if err != nil {
			return err
		}
		if len(ahead) > 0 {
			r.fault(rolledBackError(ahead))
			stamp = append([]string{strconv.FormatInt(c.revision, 10)}, ahead...)
		}
	}
	if manifest.Doubtful && !c.forked { // a key that is new here may have been revoked since
		var err error
		if r.result.Refs, _, err = c.withoutNewKeys(r.result.Refs); err != nil {
			return err
		}
	}
	for i := range r.result.Refs {
		r.result.Refs[i].Memo.Stamp = strings.Join(stamp, "/")
	}
	return nil
}

func bySource(refs []model.Ref) map[string][]model.Ref {
	sources := map[string][]model.Ref{}
	for _, ref := range refs {
		name, _, _ := strings.Cut(ref.Name, "/")
		sources[name] = append(sources[name], ref)
	}
	return sources
}

func (c *rollback) merge() (ahead []string, err error) {
	held, offered, all := bySource(c.held), bySource(c.offered), bySource(slices.Concat(c.held, c.offered))
	c.result.Refs = nil
	for _, name := range slices.Sorted(maps.Keys(all)) {
		was, is := held[name], offered[name]
		refs, refused := is, false
		// The origin reads its files and its blocks afresh for each bundle, so their age says nothing.
		undated := len(is) > 0 && is[0].Confirmed.Equal(c.manifest.Made)
		unchangedSince := undated && c.manifest.History.Changed[name] < c.revision
		switch restored := c.forked && !c.stranger; {
		case within(was, c.offered) && within(is, c.held):
		case restored && (len(is) == 0 || unchangedSince), !undated && c.older(was, is):
			refused = true
			refs, _, err = c.withRevocations(name, slices.DeleteFunc(slices.Clone(was), isKept), all[name], nil)
		case c.forked && (undated || len(was) == 0 || len(is) == 0), c.signedEarlier(was, is):
			refs, refused, err = c.stricter(name, was, is)
		}
		if err != nil {
			return nil, err
		}
		if c.result.Refs = append(c.result.Refs, refs...); refused {
			ahead = append(ahead, name)
		}
	}
	return ahead, nil
}

// within reports whether the others have the content of all the parts.
func within(refs, others []model.Ref) bool {
	hashes := map[model.Hash]bool{}
	for i := range others {
		hashes[others[i].Hash] = true
	}
	return !slices.ContainsFunc(refs, func(ref model.Ref) bool { return !hashes[ref.Hash] })
}

func byName(refs []model.Ref) map[string]model.Ref {
	named := map[string]model.Ref{}
	for _, ref := range refs {
		named[ref.Name] = ref
	}
	return named
}

// before ignores a held time that is in the future, which would refuse everything after a clock is corrected.
func (c *rollback) before(offered, held time.Time) bool {
	return offered.Before(held) && held.Sub(c.Now) <= model.ClockTolerance
}

func lastConfirmed(refs []model.Ref) (last time.Time) {
	for _, ref := range refs {
		if ref.Confirmed.After(last) && !isKept(ref) && ref.PendingCRL == "" {
			last = ref.Confirmed
		}
	}
	return last
}

// older reports whether a downloaded source, or any part of it, dates from before what is held.
func (c *rollback) older(was, is []model.Ref) bool {
	if len(was) == 0 || len(is) == 0 {
		return false
	}
	held, offered, last := byName(was), byName(is), lastConfirmed(was)
	if slices.ContainsFunc(is, func(ref model.Ref) bool {
		old, known := held[ref.Name]
		return known && old.PendingCRL == "" && c.before(ref.Confirmed, old.Confirmed)
	}) {
		return true
	}
	// The other signs also come from an origin that has dropped a part, or has been set up anew.
	stale := func(ref model.Ref) bool {
		if ref.PendingCRL != "" {
			return model.Total(was).Revoked > model.Total(is).Revoked
		}
		return held[ref.Name].Size == 0 && c.before(ref.Confirmed, last)
	}
	missed := func(ref model.Ref) bool { return ref.Advisory && ref.Count.Revoked > 0 && offered[ref.Name].Size == 0 }
	return c.forked && (c.before(lastConfirmed(is), last) || slices.ContainsFunc(is, stale) || slices.ContainsFunc(was, missed))
}

// signedEarlier reports whether a list would replace one that its publisher signed later. A list of signers
// also gets an earlier date when its newest entry is removed, so it counts only after a fork.
func (c *rollback) signedEarlier(was, is []model.Ref) bool {
	held := byName(was)
	return slices.ContainsFunc(is, func(ref model.Ref) bool {
		old := held[ref.Name]
		return (c.forked || old.Count.Lists > 0) && !ref.Signed.IsZero() && c.before(ref.Signed, old.Signed)
	})
}

func (c *rollback) read(hash model.Hash) ([]byte, error) {
	if data := c.result.Parts[hash]; data != nil {
		return data, nil
	}
	return c.Read(hash)
}

// stricter is for two contents of which either may be the newer. It returns the keys that both have and the
// revocations of either, and whether that differs from what is offered.
func (c *rollback) stricter(name string, was, is []model.Ref) (refs []model.Ref, differs bool, err error) {
	if refs = is; c.forked && !c.stranger {
		if refs, differs, err = c.withoutNewKeys(is); err != nil {
			return nil, false, err
		}
	}
	refs, kept, err := c.withRevocations(name, refs, was, c.offered)
	if differs = differs || kept; differs { // so that the same list is refused again
		held := byName(was)
		for i := range refs {
			if signed := held[refs[i].Name].Signed; signed.After(refs[i].Signed) {
				refs[i].Signed = signed
			}
		}
	}
	return refs, differs, err
}

// withoutNewKeys returns the parts with only the keys that are held already, and whether they had others.
func (c *rollback) withoutNewKeys(offered []model.Ref) (refs []model.Ref, differs bool, err error) {
	if within(offered, c.held) {
		return offered, false, nil
	}
	held, err := model.Compile(c.held, c.read)
	if err != nil {
		return nil, false, err
	}
	for _, ref := range offered {
		part, err := ref.Read(c.read)
		if err != nil {
			return nil, false, err
		}
		before := len(part.Keys)
		part.Keys = slices.DeleteFunc(part.Keys, func(key model.Key) bool { return !held.Has(key.Fingerprint) })
		if len(part.Keys) < before {
			fewer, data := part.Encode(ref.Name)
			ref.Hash, ref.Size, ref.Count, c.result.Parts[fewer.Hash], differs = fewer.Hash, fewer.Size, fewer.Count, data, true
		}
		refs = append(refs, ref)
	}
	return refs, differs, nil
}

func isKept(ref model.Ref) bool { return strings.HasSuffix(ref.Name, partKept) }

// withRevocations adds a part to refs with the revocations and blocks in from that neither they nor the others
// have, and reports whether there were any.
func (c *rollback) withRevocations(name string, refs, from, others []model.Ref) (_ []model.Ref, added bool, err error) {
	index, err := model.Compile(slices.Concat(refs, others), c.read)
	if err != nil {
		return nil, false, err
	}
	var kept model.Part
	seen := map[string]bool{}
	for _, ref := range from {
		part, err := ref.Read(c.read)
		if err != nil {
			return nil, false, err
		}
		for _, list := range part.Lists {
			list = index.NewItems(list)
			list.ThisUpdate, list.NextUpdate = time.Time{}, time.Time{} // it must not pass for a current CRL
			if encoded := string(model.Marshal(list)); len(list.Items) > 0 && !seen[encoded] {
				kept.Lists, seen[encoded] = append(kept.Lists, list), true
			}
		}
		for _, block := range part.Blocks {
			if !slices.Contains(index.Blocks, block) && !slices.Contains(kept.Blocks, block) {
				kept.Blocks = append(kept.Blocks, block)
			}
		}
	}
	if kept.Count().Entries() == 0 {
		return refs, false, nil
	}
	ref, data := kept.Encode(name + partKept)
	ref.Confirmed, ref.Memo, c.result.Parts[ref.Hash] = c.manifest.Made, from[0].Memo, data
	return append(refs, ref), true, nil
}
