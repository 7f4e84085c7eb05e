package audit

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sealgate/sealgate/internal/platform/boltfile"
)

const maxFaults = 20

// Report is the outcome of a check of the chains.
type Report struct {
	Intact  bool   `json:"intact"`
	Records uint64 `json:"records"`
	Gaps    uint64 `json:"gaps"`
	// Chains says how far each chain was checked.
	Chains []Span `json:"chains"`
	// Faults has the first few places where a chain is broken.
	Faults []string `json:"faults"`
}

// Span is a run of records in one chain.
type Span struct {
	Gate     string `json:"gate"`
	Chain    string `json:"chain"`
	First    uint64 `json:"first_seq"`
	Last     uint64 `json:"last_seq"`
	LastHash string `json:"last_hash"`
}

type spans map[string]*Span

func (s spans) add(key string, e *Entry) {
	span := s[key]
	if span == nil {
		span = &Span{Chain: e.Chain, First: e.before().Seq + 1}
		s[key] = span
	}
	span.Gate, span.Last, span.LastHash = e.Gate, e.Seq, e.after().Hash
}

func (s spans) list() []Span {
	list := make([]Span, 0, len(s))
	for _, key := range slices.Sorted(maps.Keys(s)) {
		list = append(list, *s[key])
	}
	return list
}

type checker struct {
	report Report
	seen   spans
	at     map[string]link
}

func newChecker() *checker { return &checker{seen: spans{}, at: map[string]link{}} }

func (c *checker) fault(format string, args ...any) {
	if len(c.report.Faults) < maxFaults {
		c.report.Faults = append(c.report.Faults, fmt.Sprintf(format, args...))
	}
}

func (c *checker) check(key string, e *Entry) {
	switch at, before := c.at[key], e.before(); {
	case before.Seq > at.Seq:
		c.fault("gate %s: %s missing", e.Gate, describeRange(at.Seq+1, before.Seq))
	case before.Seq < at.Seq:
		c.fault("gate %s: record %d comes after record %d, so it is repeated or out of order", e.Gate, e.Seq, at.Seq)
	case before != at:
		c.fault("gate %s: record %d does not follow from record %d; one of them was changed", e.Gate, e.Seq, at.Seq)
	}
	c.at[key] = e.after()
	c.seen.add(key, e)
	if c.report.Records++; e.Event == EventGap {
		c.report.Gaps++
	}
}

func describeRange(first, last uint64) string {
	if first == last {
		return fmt.Sprintf("record %d is", first)
	}
	return fmt.Sprintf("records %d to %d are", first, last)
}

func (c *checker) finish() Report {
	c.report.Intact, c.report.Chains = len(c.report.Faults) == 0, c.seen.list()
	return c.report
}

// Verify checks that every chain is unbroken from its oldest retained record to its newest. It calls
// visit, if not nil, for each record.
func Verify(ctx context.Context, file *boltfile.File, visit func(*Entry)) (Report, error) {
	c := newChecker()
	var start metadata
	err := walk(ctx, file, func(time.Time) bool { return true }, func(meta metadata) {
		start = meta
		for key, chain := range meta.chains {
			c.at[key] = chain.Base
		}
	}, func(value []byte) error {
		e, err := Parse(bodyOf(value))
		if err != nil {
			c.fault("the record after the first %d cannot be read", c.report.Records)
			return ctx.Err()
		}
		if !timeOf(value).Equal(e.Time.Truncate(time.Microsecond)) {
			c.fault("gate %s: record %d is filed under another time than its own", e.Gate, e.Seq)
		}
		if c.check(chainKey(start.Own, &e.Record), &e); visit != nil {
			visit(&e)
		}
		return nil
	})
	if errors.Is(err, boltfile.ErrDamaged) {
		c.fault("%v", err)
		return c.finish(), nil
	}
	for _, key := range slices.Sorted(maps.Keys(c.at)) {
		switch at, chain := c.at[key], start.chains[key]; {
		case at.Seq < chain.Head.Seq:
			c.fault("gate %s: %s missing at the end", chain.Gate, describeRange(at.Seq+1, chain.Head.Seq))
		case at != chain.Head:
			gate := cmp.Or(c.seen[key], &Span{Gate: chain.Gate}).Gate
			c.fault("gate %s: the newest record, %d, was changed or added", gate, at.Seq)
		}
	}
	return c.finish(), err
}

// VerifyExport checks lines of JSON as Entry.Line writes them. A chain may
// start and end anywhere, but nothing may be missing in between.
func VerifyExport(export io.Reader) (Report, error) {
	c := newChecker()
	lines := bufio.NewScanner(transform.NewReader(export, unicode.BOMOverride(transform.Nop)))
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		e, claimed, err := parseLine(lines.Bytes())
		switch {
		case err != nil && c.report.Records == 0:
			return Report{}, fmt.Errorf(`line %d is no audit record; name a file from "sealgate audit export --json"`, number)
		case err != nil:
			c.fault("line %d is no audit record", number)
			continue
		case claimed != e.Hash:
			c.fault("line %d: record %d does not match its hash", number, e.Seq)
			e.Hash = claimed
		}
		if _, known := c.at[e.Chain]; !known {
			c.at[e.Chain] = e.before()
		}
		c.check(e.Chain, &e)
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return Report{}, errors.New(`a line is too long for an audit record; name a file from "sealgate audit export --json"`)
	}
	if lines.Err() == nil && c.report.Records == 0 { // as a failed export leaves it
		return Report{}, errors.New("it holds no record, so there is nothing to check; export again")
	}
	return c.finish(), lines.Err()
}

func parseLine(line []byte) (e Entry, claimed string, err error) {
	var members map[string]jsontext.Value
	if err := json.Unmarshal(line, &members); err != nil {
		return e, "", err
	}
	if err := json.Unmarshal(members["hash"], &claimed); err != nil {
		return e, "", err
	}
	delete(members, "hash")
	body, err := canonical(members)
	if err != nil {
		return e, "", err
	}
	e, err = Parse(body)
	return e, claimed, err
}

// canonical encodes a value as RFC 8785 JSON.
func canonical(value any) ([]byte, error) {
	text, err := json.Marshal(value, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		err = (*jsontext.Value)(&text).Canonicalize()
	}
	return text, err
}
