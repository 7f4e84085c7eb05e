package source

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/model"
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
	listed, err := s.listBatches(ctx)
	held := model.Total(s.Previous).Revoked > 0 && !s.OriginChanged
	switch {
	case statusOf(err) == http.StatusNotFound && !held: // the first gateways had no such route
		s.note(`the gateway serves no revocation list, so no single DCC is revoked; "revocations: false" stops the asking`)
		return nil
	case statusOf(err) == http.StatusForbidden || statusOf(err) == http.StatusNotFound:
		return fmt.Errorf(`%w; to do without revoked certificates, set "revocations: false"`, err)
	case err != nil:
		return err
	case len(listed) == 0 && held && !s.Accept: // deleted batches stay listed for a time
		return errors.New("the gateway's list of revocation batches is empty; if that is right, sync with --accept")
	}
	if err := s.recheckUnlisted(ctx, listed); err != nil {
		return err
	}
	skipped := new(parse.Document)
	for i, id := range slices.Sorted(maps.Keys(listed)) {
		name := partBatch + id
		if isDeleted := listed[id]; isDeleted {
			s.result.Withdrawn = append(s.result.Withdrawn, name)
			continue
		}
		if cached, ok := s.Cache[name]; ok {
			s.result.Refs, s.result.Parts[cached.Ref.Hash] = append(s.result.Refs, cached.Ref), cached.Data
			continue
		}
		if s.readable(name) != nil {
			s.confirm(name)
			continue
		}
		s.reportCount("revocation batch %d of %d", i+1, len(listed))
		if err := s.batch(ctx, id, skipped); err != nil {
			return err
		}
	}
	s.result.Notes = append(s.result.Notes, skipped.Memo.Notes...)
	return nil
}

// recheckUnlisted asks for each stored batch that the list neither names nor marks as deleted. One that the gateway
// still serves was left out by mistake.
func (s *gatewaySync) recheckUnlisted(ctx context.Context, listed map[string]bool) error {
	for _, ref := range s.Previous {
		id, isBatch := strings.CutPrefix(ref.Name, partBatch)
		if _, ok := listed[id]; ok || !isBatch || s.OriginChanged || s.Accept {
			continue
		}
		switch _, err := s.getBatch(ctx, id); {
		case err == nil:
			listed[id] = false
		case statusOf(err) == http.StatusGone:
			listed[id] = true
		case statusOf(err) != http.StatusNotFound:
			return err
		}
	}
	return nil
}

func (s *gatewaySync) getBatch(ctx context.Context, id string) (*reply, error) {
	return s.web.get(ctx, s.base+"/revocation-list/"+url.PathEscape(id), http.Header{"Accept": {"application/cms-text"}})
}

func (s *gatewaySync) batch(ctx context.Context, id string, skipped *parse.Document) error {
	label := "revocation batch " + sanitize.Short(id)
	resp, err := s.getBatch(ctx, id)
	switch {
	case statusOf(err) == http.StatusGone: // deleted since it was listed
		return nil
	case statusOf(err) == http.StatusNotFound:
		skipped.Note("%s: it is listed, but the gateway does not have it", label)
		return nil
	case err != nil:
		return err
	}
	d, err := s.trusted.Batch(resp.body)
	if errors.Is(err, parse.ErrNotSigned) {
		return fmt.Errorf("%s: %w", label, err)
	} else if err != nil {
		skipped.Note("%s: %v", label, err)
		return nil
	}
	ref := s.addPart(partBatch+id, label, d)
	s.Cache[ref.Name] = CachedPart{*ref, s.result.Parts[ref.Hash]}
	return nil
}

// listBatches returns, for the id of each listed batch, whether it is deleted.
func (s *gatewaySync) listBatches(ctx context.Context) (map[string]bool, error) {
	listed := map[string]bool{}
	address := s.base + "/revocation-list"
	list := pager{web: s.web, limit: maxPages}
	for since, overlap := firstBatchDate, true; len(listed) <= maxBatches; {
		resp, err := list.get(ctx, address, http.Header{"Accept": {"application/json"}, "If-Modified-Since": {since}})
		if err != nil {
			return nil, err
		}
		var page struct {
			More    *bool `json:"more"`
			Batches []struct {
				ID      string `json:"batchId"`
				Date    string `json:"date"`
				Deleted bool   `json:"deleted"`
			} `json:"batches"`
		}
		if resp.status != http.StatusNoContent {
			if err := parse.JSON(resp.body, &page); err != nil {
				return nil, fmt.Errorf("%s: %w", redactURL(address), err)
			}
			if page.More == nil && page.Batches == nil {
				return nil, fmt.Errorf("%s: not a list of batches", redactURL(address))
			}
		}
		before := len(listed)
		for _, row := range page.Batches {
			listed[row.ID] = listed[row.ID] || row.Deleted
		}
		if len(page.Batches) == 0 && list.pages > 1 && overlap { // the overlap should have repeated the last row
			return nil, fmt.Errorf("%s: the list promises more, and breaks off", redactURL(address))
		}
		if (page.More == nil || !*page.More) && len(listed) <= maxBatches {
			return listed, nil
		}
		stuck := len(listed) == before
		if len(page.Batches) == 0 || stuck && !overlap {
			return nil, fmt.Errorf("%s: the list promises more, and brings nothing new", redactURL(address))
		}
		// The gateway sends what is strictly later. Asking from a moment before
		// the last row also brings the rows that share its date.
		since = page.Batches[len(page.Batches)-1].Date
		last, err := time.Parse(time.RFC3339, since)
		if overlap = !stuck && err == nil; overlap {
			since = last.Add(-time.Millisecond).UTC().Format(time.RFC3339Nano)
		}
	}
	return nil, fmt.Errorf("%s: more batches than the limit of %d", redactURL(address), maxBatches)
}
