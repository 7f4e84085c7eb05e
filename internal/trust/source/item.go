package source

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// item is one of several things that a source fetches, each of which can fail
// by itself.
type item struct {
	name, label string
	origin      string // see model.Memo
	// fetch returns nil if the part has not changed since the memo.
	fetch func(context.Context, model.Memo) (*parse.Document, error)

	document *parse.Document
	err      error
}

// fetchAll fills in the outcome of each item.
func (r *syncRun) fetchAll(ctx context.Context, items []item) error {
	var group errgroup.Group
	group.SetLimit(parallel)
	var done atomic.Int32
	for i := range items {
		it := &items[i]
		group.Go(func() error {
			it.err = parse.Recover(func() (err error) {
				it.document, err = it.fetch(ctx, r.memo(it.name))
				return err
			})
			if it.err == nil && it.document != nil {
				if err := r.checkNotOlder(it.name, &it.document.Memo); err != nil {
					it.err = parse.At(it.label, err)
				}
			}
			r.reportCount("%d of %d fetched", int(done.Add(1)), len(items))
			return nil
		})
	}
	_ = group.Wait() // each item keeps its own error
	return ctx.Err()
}

// addItem adds or confirms the part of a fetched item. The pointer is valid until the next part is added.
func (r *syncRun) addItem(it *item) *model.Ref {
	if it.document == nil {
		r.confirm(it.name)
		return &r.result.Refs[len(r.result.Refs)-1]
	}
	return r.addPart(it.name, it.label, it.document)
}

// fetchDocument is the usual item.fetch.
func (c *client) fetchDocument(ctx context.Context, address string, memo model.Memo, read func([]byte) (*parse.Document, error)) (*parse.Document, error) {
	resp, err := c.getChanged(ctx, address, memo)
	if resp == nil {
		return nil, err
	}
	d, err := read(resp.body)
	if err != nil {
		return nil, parse.At(redactURL(address), err)
	}
	resp.saveValidators(address, &d.Memo)
	return d, nil
}

// withdrawnAfter is how long a key must be missing before it is dropped.
const withdrawnAfter = time.Hour

var (
	// errMissing means that a name server, or an issuer's own host, has no key for a name.
	errMissing = errors.New("no key is published there")
	// errDeleted means that the operator has taken a key's file away.
	errDeleted = errors.New("there is no such file")
)

// syncKeys syncs items that are each one issuer's keys. An issuer withdraws a key by no longer publishing
// it. A temporary server fault looks the same, hence withdrawnAfter.
func (r *syncRun) syncKeys(ctx context.Context, items []item) error {
	if err := r.fetchAll(ctx, items); err != nil {
		return err
	}
	r.result.Confirmed = time.Time{}
	for i := range items {
		it := &items[i]
		if it.err == nil {
			r.addItem(it).Memo.Origin = it.origin
			r.result.Confirmed = r.Now
			continue
		}
		r.keysFailed(it.name, it.err)
	}
	return nil
}

// keysFailed records that a part with keys could not be fetched. It keeps the earlier one, unless the
// error shows that it is withdrawn.
func (r *syncRun) keysFailed(name string, err error) {
	held := r.previous[name]
	missing := statusOf(err) == http.StatusNotFound || errors.Is(err, errMissing)
	removed := statusOf(err) == http.StatusGone || errors.Is(err, parse.ErrDeactivated) || errors.Is(err, errDeleted)
	longMissing := held != nil && !held.Memo.Missing.IsZero() && r.Now.Sub(held.Memo.Missing) >= withdrawnAfter
	switch {
	case held == nil:
	case held.Count == model.Count{}:
		r.carryOver(name)
	case removed, missing && (r.Accept || longMissing):
		err = fmt.Errorf("%w; it is no longer trusted", err)
		r.result.Withdrawn = append(r.result.Withdrawn, name)
		if held.Memo.Dates != nil { // an empty part keeps a signed list's date, so that no older one can return
			memo := model.Memo{Dates: held.Memo.Dates, ListsCAs: held.Memo.ListsCAs}
			r.addPart(name, "", &parse.Document{Signed: held.Signed, Memo: memo}).Confirmed = r.Now
		}
	case missing:
		if kept := r.carryOver(name); kept.Memo.Missing.IsZero() || kept.Memo.Missing.After(r.Now) {
			kept.Memo.Missing = r.Now
		}
		err = fmt.Errorf("%w; it is dropped if that lasts an hour", err)
	default:
		r.carryOver(name)
	}
	r.fault(err)
}
