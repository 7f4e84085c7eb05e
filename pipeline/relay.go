package pipeline

import (
	"bytes"
	"context"
	"crypto/sha256"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/scanner"
)

// relayFetcher is the stage that fetches the other half of a SafeIsland split code.
type relayFetcher struct {
	jobs *jobs
	// late is a half that arrived after the next scan. A relay gives it only once,
	// so it is kept for the traveller's second try. It holds nothing personal.
	late lateHalf
}

type lateHalf struct {
	key   [32]byte
	half  []byte
	until time.Time
}

func (f *relayFetcher) handle(ctx context.Context, j judge, scan scanner.Scan, in input) (result, bool) {
	split := j.fetchable(in)
	if split == nil {
		return result{}, false
	}
	key, until := sha256.Sum256(bytes.TrimSpace(in.raw)), j.at.Add(splitcode.Lifetime)
	if late := f.late; late.key == key && j.at.Before(late.until) {
		f.late = lateHalf{}
		return j.joined(split, late.half, nil), true
	}
	var half []byte
	var err error
	relays := j.relays()
	f.jobs.start(ctx, &job{
		key: key, scans: []scanner.Scan{scan}, started: j.at,
		work: func(ctx context.Context) { half, err = relays.Fetch(ctx, split) },
		finish: func(j judge, superseded bool) result {
			if err == nil && superseded {
				f.late = lateHalf{key, half, until}
				err = credential.Faultf(credential.ReasonUnreachable, "The relay answered only after the next scan; show the same code again")
			}
			return j.joined(split, half, err)
		},
	})
	return result{delivery: deferred}, true
}

func (f *relayFetcher) deadline() time.Time { return f.late.until }

func (f *relayFetcher) expire(at time.Time) {
	if !at.Before(f.late.until) {
		f.late = lateHalf{}
	}
}

func (j judge) relays() *splitcode.Relays { return (*splitcode.Relays)(j.Relays) }

// fetchable returns the input's split code if its relay should be asked, or nil.
func (j judge) fetchable(in input) *splitcode.Split {
	if in.err != nil || !splitcode.IsSplit(in.text) {
		return nil
	}
	if split, err := splitcode.Parse(in.raw); err == nil && j.relays().Check(split) == nil {
		return split
	}
	return nil
}

// fetchAndJudge is judge.input, but waits for the other half of a split code.
func (j judge) fetchAndJudge(ctx context.Context, in input) result {
	split := j.fetchable(in)
	if split == nil {
		return j.input(in)
	}
	half, err := j.relays().Fetch(ctx, split)
	return j.joined(split, half, err)
}

// unfetched judges a split code whose relay is not asked.
func (j judge) unfetched(raw []byte) result {
	split, err := splitcode.Parse(raw)
	if err != nil {
		return failed(credential.SafeIsland, "format", err)
	}
	if err = j.relays().Check(split); err == nil {
		err = credential.Faultf(credential.ReasonUnreachable, "The other half of this code is at a relay, which was not asked")
	}
	return failed(credential.SafeIsland, "relay", err)
}

// joined judges a split code by the result of fetching its other half.
func (j judge) joined(split *splitcode.Split, half []byte, fetchErr error) result {
	if fetchErr != nil {
		return failed(credential.SafeIsland, "relay", fetchErr)
	}
	text, err := split.Merge(half)
	if err != nil {
		return failed(credential.SafeIsland, "format", err)
	}
	return j.code(decoderNamed(credential.SafeIsland), text)
}
