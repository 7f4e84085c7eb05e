package api

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	keysFile     = "overrides.json"
	keysVersion  = 1
	keepKeysFor  = 24 * time.Hour
	maxKeys      = 4096
	maxKeyLength = 255
)

// overrideReasons is a fixed list, so that nothing about a traveller can be typed into a record.
var overrideReasons = []string{"medical", "crew", "paper-proof", "assistance", "gate-fault", "other"}

// overrides remembers the overrides that came with an Idempotency-Key, also across a restart.
type overrides struct {
	stateDir string
	mu       sync.Mutex
	stored   *storedKeys // nil until it is needed
}

type storedKeys struct {
	Version int     `json:"version"`
	Keys    []keyed `json:"keys"`
}

type keyed struct {
	// Key is a hash of the client's name and its key, which could be anything.
	Key  string    `json:"key"`
	Time time.Time `json:"time"`
	Why  string    `json:"why"`
}

func (o *overrides) load() error {
	o.stored = &storedKeys{}
	data, err := os.ReadFile(filepath.Join(o.stateDir, keysFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return json.Unmarshal(data, o.stored)
}

func (o *overrides) add(k keyed) error {
	kept := slices.DeleteFunc(o.stored.Keys, func(old keyed) bool { return k.Time.Sub(old.Time) > keepKeysFor })
	o.stored = &storedKeys{keysVersion, append(kept[max(len(kept)-maxKeys+1, 0):], k)}
	return atomicfile.WriteFile(filepath.Join(o.stateDir, keysFile), encode(o.stored), 0o640)
}

func (s *Server) override(c *call) error {
	var request struct {
		Why string `json:"why"`
	}
	if err := c.readJSON(&request, `{"why": "medical"}`); err != nil {
		return err
	}
	if !slices.Contains(overrideReasons, request.Why) {
		return badRequest.errorf("the reason is missing or not on the list; give %s", humanize.List(overrideReasons, "or"))
	}
	key := strings.Trim(c.Header.Get("Idempotency-Key"), `"`)
	if len(key) > maxKeyLength {
		return badRequest.errorf("the Idempotency-Key is over the limit of %d characters; send a UUID", maxKeyLength)
	}
	at, err := s.overrideOnce(c.caller.Name, request.Why, key)
	if err != nil {
		return err
	}
	return c.answer(encode(display.LaneEvent{Kind: display.LaneOverride, Time: at, By: c.caller.Name, Why: request.Why}))
}

// overrideOnce returns when the lane was opened. A refusal is not remembered, since it opened nothing.
func (s *Server) overrideOnce(by, why, key string) (time.Time, error) {
	if key == "" {
		return time.Now(), laneProblem(s.host.Lane.Override(by, why))
	}
	o, digest := &s.overrides, sha256.Sum256([]byte(by+"\n"+key))
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.stored == nil {
		if err := o.load(); err != nil {
			s.host.Log.Warn("the keys of overrides from before the start are lost", "file", keysFile, "cause", err)
		}
	}
	this := keyed{hex.EncodeToString(digest[:16]), time.Now(), why}
	for _, first := range o.stored.Keys {
		switch {
		case first.Key != this.Key, this.Time.Sub(first.Time) > keepKeysFor:
		case first.Why != why:
			return first.Time, keyReused.errorf("this Idempotency-Key came before with another reason; send a new key for each person")
		default:
			return first.Time, nil
		}
	}
	if err := s.host.Lane.Override(by, why); err != nil {
		return this.Time, laneProblem(err)
	}
	if err := o.add(this); err != nil {
		s.host.Log.Warn("the key of an override is kept in memory only", "cause", err)
	}
	return this.Time, nil
}

func laneProblem(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, lane.ErrNothingToRelease) {
		return nothingToRelease.errorf("there was no green since the start or the last release; send the code itself")
	}
	if reason, message := verify.Explain(err); reason == credential.ReasonLaneClosed {
		return laneClosed.errorf("%s; end that cause, and try again", message)
	}
	return laneBusy.errorf("the lane is open for another passage; try again when that has ended")
}

func (s *Server) release(c *call) error {
	files, err := c.readFiles()
	if err != nil {
		return err
	}
	var request struct {
		Latest any `json:"latest"`
	}
	var use lane.Proofs
	why := "latest"
	// A VDS-NC is JSON too, but has other members.
	if len(files) > 1 || len(files[0]) > maxJSONBytes || json.Unmarshal(textfile.Clean(files[0]), &request, json.RejectUnknownMembers(true)) != nil {
		why = "code"
		if use, err = s.useOf(c, files); err != nil {
			return err
		}
	} else if latest, _ := request.Latest.(bool); !latest {
		return badRequest.errorf(`the body names nothing to give back; send a code, or {"latest": true}`)
	}
	if err := s.host.Lane.Release(use, c.caller.Name, why); err != nil {
		return laneProblem(err)
	}
	return c.answer(encode(display.LaneEvent{Kind: display.LaneRelease, Time: time.Now(), By: c.caller.Name, Why: why, GivenBack: true}))
}

func (s *Server) useOf(c *call, files [][]byte) (lane.Proofs, error) {
	codes, err := s.codesIn(c.Context(), files)
	if err != nil {
		return nil, err
	}
	var digests [][32]byte
	var verdict pipeline.Verdict
	err = s.slotsFor(codes).do(c.Context(), "codes", func() error {
		// Calling each code used keeps the first from being green, after which no other is read.
		verdict = pipeline.VerifyUnused(c.Context(), codes, s.host.Basis(), time.Now(), func(digest [32]byte) error {
			digests = append(digests, digest)
			return credential.Faultf(credential.ReasonAlreadyUsed, "The code is being given back")
		})
		return nil
	})
	if err != nil {
		return nil, err
	}
	if digests == nil {
		return nil, unreadable.errorf("%s; send the proof or the boarding pass that opened the gate", verdict.Message)
	}
	if use := s.host.UseOf(digests); use != nil {
		return use, nil
	}
	return nil, nothingToRelease.errorf("this gate does not hold the code as used; scan it, or give it back at the gate that it opened")
}
