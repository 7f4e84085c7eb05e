package server

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/internal/trust/ledger"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// A reading is used for reuseFactor times as long as it took, within minReuse and maxReuse. So however
// many ask, the nodes are left alone for most of the time.
const (
	reuseFactor = 10
	minReuse    = time.Second
	maxReuse    = 5 * time.Minute
	// maxWait is how long a request waits for a reading, which goes on without it.
	maxWait = 15 * time.Second
)

// reader is called by one goroutine at a time.
type reader func(context.Context) (ledger.Entities, error)

// directory is the entities of one source, read when they are asked for.
type directory struct {
	ctx  context.Context
	log  *slog.Logger
	read reader
	// isIssuer is nil if none is.
	isIssuer func(did string) bool

	mu     sync.Mutex
	latest *reading
}

type reading struct {
	// done is closed once the rest is set.
	done     chan struct{}
	entities ledger.Entities
	err      error
	expires  time.Time
}

func (r *reading) expired() bool {
	select {
	case <-r.done:
		return time.Now().After(r.expires)
	default:
		return false
	}
}

func (d *directory) entities(ctx context.Context) (ledger.Entities, error) {
	d.mu.Lock()
	if previous := d.latest; previous == nil || previous.expired() {
		d.latest = &reading{done: make(chan struct{})}
		go d.fill(d.latest, previous != nil && previous.err != nil)
	}
	r := d.latest
	d.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	select {
	case <-r.done:
		return r.entities, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (d *directory) fill(r *reading, failing bool) {
	defer close(r.done)
	start := time.Now()
	r.entities, r.err = d.read(d.ctx)
	reuse := min(reuseFactor*time.Since(start), maxReuse)
	if r.err != nil {
		if r.entities, reuse = nil, min(reuse, maxWait); !failing {
			d.log.Warn("the resolver cannot read its source, and answers 503 until it can", "error", r.err)
		}
	}
	r.expires = time.Now().Add(max(reuse, minReuse))
}

// ledgerReader refuses a block before one that it has read, as that could undo a suspension.
func ledgerReader(from *source.Ledger, parent string) reader {
	var last ledger.Quantity
	return func(ctx context.Context) (ledger.Entities, error) {
		all, block, err := from.Read(ctx, parent)
		if err != nil {
			return nil, err
		}
		if block.Number < last {
			return nil, fmt.Errorf("the nodes agree only on a block before %d, which was read earlier; if the network was started again, restart this server", last)
		}
		last = block.Number
		return all, nil
	}
}

// fileReader reads a DID document, bare or as a resolver has wrapped it.
func fileReader(path string) reader {
	return func(context.Context) (ledger.Entities, error) {
		data, err := fileset.Read(path)
		if err != nil {
			return nil, err
		}
		document := jsontext.Value(textfile.Clean(data))
		for active := true; ; {
			var outer struct {
				ID       string         `json:"id"`
				Payload  jsontext.Value `json:"payload"`
				Resolved jsontext.Value `json:"didDocument"`
				Metadata struct {
					Deactivated bool `json:"deactivated"`
				} `json:"didDocumentMetadata"`
			}
			if err := json.Unmarshal(document, &outer); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			switch active = active && !outer.Metadata.Deactivated; {
			case outer.Payload.Kind() == '{':
				document = outer.Payload
			case outer.Resolved.Kind() == '{':
				document = outer.Resolved
			case elsiSyntax.MatchString(outer.ID):
				return ledger.Entities{{DID: outer.ID, DIDHash: ledger.DIDHash(outer.ID), Document: document, Active: active}}, nil
			default:
				return nil, nil
			}
		}
	}
}
