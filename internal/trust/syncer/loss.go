package syncer

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// holdFor is how long a large loss must persist before it is accepted.
const holdFor = time.Hour

// heldBackError is the error of a download that lost too much.
type heldBackError struct {
	store.Held
	losses []string
}

func (h *heldBackError) Error() string {
	return fmt.Sprintf("the download is held back, as it has only %s; it is taken if a sync after %s agrees, or at once by \"sealgate trust sync --accept\"",
		strings.Join(h.losses, " and "), h.Since.Add(holdFor).UTC().Format("2006-01-02 15:04 UTC"))
}

func isHeldBack(ref model.Ref) bool { return ref.Name == source.PartHeldBack }

// checkLoss holds back a download that has lost most of its signers, CAs,
// revocations or rules. They are counted apart, so that a million revocations cannot
// hide the loss of every key. With eachCRL, every part is a download of its own.
func checkLoss(before, after contents, withdrawn []string, now time.Time, eachCRL bool) error {
	ignored := map[string]bool{source.PartHeldBack: true}
	for _, name := range withdrawn {
		ignored[name] = true
	}
	counted := func(h contents) []model.Ref {
		return slices.DeleteFunc(slices.Clone(h.record.Refs), func(ref model.Ref) bool { return ignored[ref.Name] })
	}
	old, fresh := counted(before), counted(after)
	was, is := model.Total(old), model.Total(fresh)
	held := &heldBackError{Held: store.Held{Since: now}}
	loss := sha256.New()
	lost := func(was, is int, what string) bool {
		if 2*is >= was || was-is < 2 {
			return false
		}
		held.losses = append(held.losses, fmt.Sprintf("%d of %d %s", is, was, what))
		loss.Write([]byte(what))
		return true
	}
	signers, authorities := lost(was.Signers, is.Signers, "signers"), lost(was.Authorities, is.Authorities, "CAs")
	if eachCRL && len(old) > 1 {
		for _, ref := range fresh {
			if i := slices.IndexFunc(old, func(r model.Ref) bool { return r.Name == ref.Name }); i >= 0 {
				lost(old[i].Count.Revoked, ref.Count.Revoked, "revocations in "+ref.Name)
			}
		}
	} else {
		lost(was.Revoked, is.Revoked, "revocations")
	}
	lost(was.Other, is.Other, "rules and value sets")
	if held.losses == nil {
		return nil
	}
	// Two syncs agree if they lack the same keys, whatever each has gained.
	if signers || authorities {
		for i := range before.index.Entries {
			if fingerprint := before.index.Entries[i].Fingerprint; !after.index.Has(fingerprint) {
				loss.Write(fingerprint[:])
			}
		}
	}
	held.Loss = model.Hash(loss.Sum(nil))
	if earlier := before.record.Held; earlier != nil && earlier.Loss == held.Loss && !earlier.Since.After(now) {
		if now.Sub(earlier.Since) >= holdFor {
			return nil
		}
		held.Since = earlier.Since
	}
	return held
}

// withRevocations returns before plus the new revocations of a held-back download. They are verified as
// usual, and can only turn codes red.
func (sy *Syncer) withRevocations(before, offered contents) contents {
	after := before
	err := sy.view(func(read model.Reader) error {
		gained, err := newRevocations(before, offered, read)
		if err != nil || gained == nil {
			return err
		}
		if i := slices.IndexFunc(before.record.Refs, isHeldBack); i >= 0 {
			earlier, err := before.record.Refs[i].Read(read)
			if err != nil {
				return err
			}
			gained = append(earlier.Lists, gained...)
		}
		ref, data := (&model.Part{Lists: gained}).Encode(source.PartHeldBack)
		after.record.Refs = append(slices.DeleteFunc(slices.Clone(before.record.Refs), isHeldBack), ref)
		after.unsaved = map[model.Hash][]byte{ref.Hash: data}
		maps.Copy(after.unsaved, before.unsaved)
		after.index, err = model.Compile(after.record.Refs, overlay(read, after.unsaved))
		return err
	}, offered.unsaved, before.unsaved)
	if err != nil { // the store is damaged, which its next use shows
		return before
	}
	return after
}

func newRevocations(before, offered contents, read model.Reader) ([]model.List, error) {
	known := map[model.Hash]bool{}
	for _, ref := range before.record.Refs {
		known[ref.Hash] = true
	}
	var gained []model.List
	for _, ref := range offered.record.Refs {
		if known[ref.Hash] || ref.Count.Revoked == 0 {
			continue
		}
		part, err := ref.Read(read)
		if err != nil {
			return nil, err
		}
		for _, list := range part.Lists {
			if list = before.index.NewItems(list); len(list.Items) > 0 {
				list.ThisUpdate, list.NextUpdate = time.Time{}, time.Time{} // it must not pass for a current CRL
				gained = append(gained, list)
			}
		}
	}
	return gained, nil
}
