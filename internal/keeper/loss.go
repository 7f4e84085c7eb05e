package keeper

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/trust/content"
	"github.com/sealgate/sealgate/internal/trust/store"
)

// holdFor is how long a great loss must last before it is believed.
const holdFor = time.Hour

// heldBack is the error of a download that lost too much.
type heldBack struct {
	store.Held
	losses []string
}

func (h *heldBack) Error() string {
	return fmt.Sprintf("the download is held back, as it has only %s; it is taken if a sync after %s agrees, or at once by \"sealgate trust sync --accept\"",
		strings.Join(h.losses, " and "), h.Since.Add(holdFor).UTC().Format("2006-01-02 15:04 UTC"))
}

// checkLoss holds back a download that has lost most of its signers, CAs or
// revocations. They are counted apart, so that a million revocations cannot
// hide the loss of every key.
func checkLoss(before, after holding, now time.Time) error {
	was, is := content.Total(before.record.Refs), content.Total(after.record.Refs)
	held := &heldBack{Held: store.Held{Since: now}}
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
	lost(was.Revoked, is.Revoked, "revocations")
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
	held.Loss = content.Hash(loss.Sum(nil))
	if earlier := before.record.Held; earlier != nil && earlier.Loss == held.Loss && !earlier.Since.After(now) {
		if now.Sub(earlier.Since) >= holdFor {
			return nil
		}
		held.Since = earlier.Since
	}
	return held
}
