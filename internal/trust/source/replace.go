package source

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// crlsWithoutSuccessor returns the CRLs of an earlier part that have no successor in the
// document that replaces it. A complete CRL succeeds each of its issuer's.
func (r *syncRun) crlsWithoutSuccessor(name string, d *parse.Document) ([]model.List, error) {
	held := r.readable(name)
	if held == nil || held.Count.Lists == 0 {
		return nil, nil
	}
	before, err := held.Read(r.Read)
	if err != nil {
		return nil, err
	}
	renewed := map[[2]string]bool{}
	for _, l := range d.Part.Lists {
		if l.Kind == model.Serials {
			renewed[[2]string{pki.Name{Raw: l.Scope}.Key(), string(l.Partition)}] = true
		}
	}
	return slices.DeleteFunc(before.Lists, func(old model.List) bool {
		issuer := pki.Name{Raw: old.Scope}.Key()
		return old.Kind != model.Serials || renewed[[2]string{issuer, ""}] || renewed[[2]string{issuer, string(old.Partition)}]
	}), nil
}

// keepSkippedCRLs keeps the earlier CRLs in a document with skipped entries, since a skipped entry may
// have been a successor.
func (r *syncRun) keepSkippedCRLs(name string, d *parse.Document) error {
	if err := r.keepWantedCRLs(name, d); err != nil || len(d.Memo.Notes)+len(d.Faults) == 0 {
		return err
	}
	orphans, err := r.crlsWithoutSuccessor(name, d)
	for _, old := range orphans {
		d.AddCRL(old)
		d.Note("the earlier CRL of %q still counts", pki.Name{Raw: old.Scope})
	}
	return err
}

// keepWantedCRLs keeps the earlier SMART Health Cards revocations of each key that announces a list which
// the directory now lacks.
func (r *syncRun) keepWantedCRLs(name string, d *parse.Document) error {
	held := r.readable(name)
	if held == nil || held.Count.Revoked == 0 || d.Wanted == nil {
		return nil
	}
	before, err := held.Read(r.Read)
	if err != nil {
		return err
	}
	wanted, has := map[string]bool{}, map[string]bool{}
	for _, w := range d.Wanted {
		wanted[string(w.Key[:])] = true
	}
	for _, l := range d.Part.Lists {
		has[string(model.Marshal(l))] = true
	}
	for _, old := range before.Lists {
		if old.Kind == model.RIDs && wanted[string(old.Scope)] && !has[string(model.Marshal(old))] {
			d.Part.Lists = append(d.Part.Lists, old)
		}
	}
	return nil
}

// checkNotOlder refuses a list that was signed before the one it would replace.
func (r *syncRun) checkNotOlder(name string, memo *model.Memo) error {
	ref := r.previous[name]
	if ref == nil {
		return nil
	}
	for _, list := range slices.Sorted(maps.Keys(ref.Memo.Dates)) {
		held, offered := ref.Memo.Dates[list], memo.Dates[list]
		was, is := ref.Memo.Numbers[list], memo.Numbers[list]
		if lowerNumber := was != nil && is != nil && is.Cmp(was) < 0; lowerNumber && offered.Equal(held) {
			return fmt.Errorf("%s has the number %v, older than the one held (%v)", list, is, was)
		}
		if offered.IsZero() || !offered.Before(held) {
			continue
		}
		if err := r.olderError(list, offered, held); err != nil {
			return err
		}
	}
	return nil
}

// checkNotSwapped refuses an older list of another pinned publisher, which
// checkNotOlder has nothing to compare with.
func (r *syncRun) checkNotSwapped(name string, d *parse.Document) error {
	held := r.previous[name]
	if older := held != nil && d.Signed.Before(held.Signed); !older || r.Accept || r.OriginChanged {
		return nil
	}
	for list := range held.Memo.Dates {
		if !d.Memo.Dates[list].IsZero() {
			return nil
		}
	}
	return errors.New("the list is another publisher's, and older than the one held; if that is right, sync with --accept")
}

// olderError returns the error for a list that is older than the stored one. The operator can override it only
// if the stored one is dated in the future or is from another origin.
func (r *syncRun) olderError(list string, offered, held time.Time) error {
	overridable := r.OriginChanged || held.Sub(r.Now) > model.ClockTolerance
	if overridable && r.Accept {
		return nil
	}
	remedy := ""
	if overridable {
		remedy = "; if that is right, repeat this with --accept"
	}
	return fmt.Errorf("%s is dated %s, older than the one held (%s)%s",
		list, offered.UTC().Format(time.RFC3339), held.UTC().Format(time.RFC3339), remedy)
}
