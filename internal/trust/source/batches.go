package source

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/plain"
	"github.com/sealgate/sealgate/internal/trust/content"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

const (
	// firstBatchDate is from before any batch was made.
	firstBatchDate = "2021-06-01T00:00:00Z"
	maxBatches     = 1 << 17
)

// batches fetches the revocation batches that are listed and not yet held. A
// batch never changes, and applies until the gateway deletes it.
func (s *gatewaySync) batches(ctx context.Context) error {
	live, listed, err := s.listBatches(ctx)
	if statusOf(err) == http.StatusForbidden || statusOf(err) == http.StatusNotFound {
		return fmt.Errorf(`%w; to do without revoked certificates, set "revocations: false"`, err)
	} else if err != nil {
		return err
	}
	// Deleted batches stay listed for a time, so a list with no row at all is a fault.
	if held := content.Total(s.Previous).Revoked > 0; listed == 0 && held && !s.Accept {
		return errors.New("the gateway's list of revocation batches is empty; if that is right, sync with --accept")
	}
	skipped := new(parse.Document)
	for i, id := range live {
		name := partBatch + id
		if spare, ok := s.Spare[name]; ok {
			s.Refs, s.Parts[spare.Ref.Hash] = append(s.Refs, spare.Ref), spare.Data
			continue
		}
		if s.held(name) != nil {
			s.confirm(name)
			continue
		}
		s.Progress(fmt.Sprintf("revocation batch %d of %d", i+1, len(live)))
		if err := s.batch(ctx, id, skipped); err != nil {
			return err
		}
	}
	s.Notes = append(s.Notes, skipped.Memo.Notes...)
	return nil
}

func (s *gatewaySync) batch(ctx context.Context, id string, skipped *parse.Document) error {
	label := "revocation batch " + plain.Short(id)
	a, err := s.web.get(ctx, s.base+"/revocation-list/"+url.PathEscape(id), http.Header{"Accept": {"application/cms-text"}})
	switch {
	case statusOf(err) == http.StatusGone: // deleted since it was listed
		return nil
	case statusOf(err) == http.StatusNotFound:
		skipped.Note("%s: it is listed, but the gateway does not have it", label)
		return nil
	case err != nil:
		return err
	}
	d, err := s.trusted.Batch(a.body)
	if errors.Is(err, parse.ErrNotSigned) {
		return fmt.Errorf("%s: %w", label, err)
	} else if err != nil {
		skipped.Note("%s: %v", label, err)
		return nil
	}
	ref := s.put(partBatch+id, label, d)
	s.Spare[ref.Name] = Spare{*ref, s.Parts[ref.Hash]}
	return nil
}

// listBatches returns the ids of the batches in force, and the number of rows.
func (s *gatewaySync) listBatches(ctx context.Context) (live []string, rows int, err error) {
	deleted := map[string]bool{}
	address := s.base + "/revocation-list"
	for since, overlap := firstBatchDate, true; len(deleted) <= maxBatches; {
		a, err := s.web.get(ctx, address, http.Header{"Accept": {"application/json"}, "If-Modified-Since": {since}})
		if err != nil {
			return nil, 0, err
		}
		var page struct {
			More    *bool `json:"more"`
			Batches []struct {
				ID      string `json:"batchId"`
				Date    string `json:"date"`
				Deleted bool   `json:"deleted"`
			} `json:"batches"`
		}
		if a.status != http.StatusNoContent {
			if err := parse.JSON(a.body, &page); err != nil {
				return nil, 0, fmt.Errorf("%s: %w", shown(address), err)
			}
			if page.More == nil && page.Batches == nil {
				return nil, 0, fmt.Errorf("%s: not a list of batches", shown(address))
			}
		}
		before := len(deleted)
		for _, row := range page.Batches {
			deleted[row.ID] = deleted[row.ID] || row.Deleted
		}
		if page.More == nil || !*page.More {
			rows = len(deleted)
			maps.DeleteFunc(deleted, func(_ string, gone bool) bool { return gone })
			return slices.Sorted(maps.Keys(deleted)), rows, nil
		}
		stuck := len(deleted) == before
		if len(page.Batches) == 0 || stuck && !overlap {
			return nil, 0, fmt.Errorf("%s: the list promises more, and brings nothing new", shown(address))
		}
		// The gateway sends what is strictly later. Asking from a moment before
		// the last row also brings the rows that share its date.
		since = page.Batches[len(page.Batches)-1].Date
		last, err := time.Parse(time.RFC3339, since)
		if overlap = !stuck && err == nil; overlap {
			since = last.Add(-time.Millisecond).UTC().Format(time.RFC3339Nano)
		}
	}
	return nil, 0, fmt.Errorf("%s: more batches than the limit of %d", shown(address), maxBatches)
}
