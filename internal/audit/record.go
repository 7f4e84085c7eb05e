package audit

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline"
)

// The events of a record, beside those of the lane (display.LaneEventKind).
const (
	EventVerdict = "verdict"
	// EventGap replaces records that were lost.
	EventGap = "gap"
)

// The causes of a gap.
const (
	CauseNotWritten    = "not_written"
	CauseStoreDamaged  = "store_damaged"
	CauseStoreRemoved  = "store_removed"
	CauseStoreRestored = "store_restored"
	CauseNotDelivered  = "not_delivered"
)

// The notes that a verdict's record can carry.
const (
	NoteClaimTimeout = "claim_timeout"
	NoteUncleanStop  = "after_unclean_stop"
)

// The notes that the record of a lane's event can carry.
const (
	NoteGivenBack = "given_back"
	NoteUsedAgain = "used_again"
)

const (
	maxTextLength = 120
	// MaxRecordSize bounds the encoding of any record.
	MaxRecordSize = 8 << 10
)

// Record is one entry of the trail.
type Record struct {
	Chain string `json:"chain"`
	Seq   uint64 `json:"seq"`
	// Prev is the hash of the record before, and empty in the first.
	Prev  string    `json:"prev"`
	Event string    `json:"event"`
	Time  time.Time `json:"time"`
	Gate  string    `json:"gate"`

	Scanner       string   `json:"scanner,omitzero"`
	Result        string   `json:"result,omitzero"`
	Reason        string   `json:"reason,omitzero"`
	Rule          string   `json:"rule,omitzero"`
	Format        string   `json:"format,omitzero"`
	Kind          string   `json:"kind,omitzero"`
	Issuer        Issuer   `json:"issuer,omitzero"`
	PolicyVersion string   `json:"policy_version,omitzero"`
	TrustVersion  string   `json:"trust_version,omitzero"`
	Notes         []string `json:"notes,omitempty"`

	// Outcome, By and Why are those of a display.LaneEvent.
	Outcome string `json:"outcome,omitzero"`
	By      string `json:"by,omitzero"`
	Why     string `json:"why,omitzero"`

	// Cause, Lost and Until describe a gap. Lost is 0 if the number is unknown.
	Cause string    `json:"cause,omitzero"`
	Lost  uint64    `json:"lost,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// Resume is the hash of the last record that never reached the hub.
	Resume string `json:"resume,omitzero"`
}

// Issuer is the issuer of the judged credential.
type Issuer struct {
	Country string `json:"country,omitzero"`
	Name    string `json:"name,omitzero"`
}

// NewRecord returns the record of a verdict, not yet in a chain. It leaves out the
// holder and every message, since a message may quote the code.
func NewRecord(gate string, o *pipeline.Outcome) Record {
	r := Record{
		Event: EventVerdict, Time: o.Time, Gate: gate, Scanner: o.Scanner,
		Result: string(o.Result), Reason: string(o.Reason), Rule: o.Rule, Format: string(o.Format), Kind: string(o.Kind),
		Issuer: Issuer(o.Issuer), PolicyVersion: o.PolicyVersion, TrustVersion: o.TrustVersion,
	}
	if h := o.Holder; h != nil && r.Issuer.Name != "" { // the issuer may be a doctor who is also the holder
		for _, personal := range [...]string{h.Name, h.Family, h.DocumentNumber, h.BirthDate} {
			if hasWord(r.Issuer.Name, personal) {
				r.Issuer.Name = ""
			}
		}
	}
	return r
}

// NewLaneRecord returns the record of an event of the lane, not yet in a chain.
func NewLaneRecord(gate string, e *display.LaneEvent) Record {
	r := Record{Event: string(e.Kind), Time: e.Time, Gate: gate, Outcome: string(e.Outcome), By: e.By, Why: e.Why}
	switch {
	case e.GivenBack:
		r.Notes = []string{NoteGivenBack}
	case e.UsedAgain:
		r.Notes = []string{NoteUsedAgain}
	}
	return r
}

// Remarks returns the notes, and who asked for an override or a release.
func (r *Record) Remarks() string {
	if r.By != "" {
		return strings.Join(append(slices.Clip(r.Notes), "by:"+r.By), " ")
	}
	return strings.Join(r.Notes, " ")
}

// hasWord reports whether a word of the text starts with the phrase, in any letter case.
func hasWord(text, phrase string) bool {
	for at := 0; phrase != "" && at+len(phrase) <= len(text); at++ {
		if (at == 0 || text[at-1] < 'A') && strings.EqualFold(text[at:at+len(phrase)], phrase) {
			return true
		}
	}
	return false
}

// Entry is a record with the bytes that its hash covers.
type Entry struct {
	Record
	// Body is the record in the canonical JSON of RFC 8785.
	Body []byte
	Hash string
}

func encode(r Record) (Entry, error) {
	for _, text := range []*string{&r.Gate, &r.Scanner, &r.Rule, &r.Issuer.Country, &r.Issuer.Name, &r.By, &r.Why} {
		*text = strings.ToValidUTF8((*text)[:min(len(*text), maxTextLength)], "")
	}
	r.Time, r.Until = storableTime(r.Time), storableTime(r.Until)
	body, err := canonical(r)
	return Entry{Record: r, Body: body, Hash: hashOf(body)}, err
}

// storableTime keeps the time of a badly wrong clock within the range that JSON can encode.
func storableTime(t time.Time) time.Time {
	if t = t.UTC(); t.Year() > 9999 || t.Year() < 1 {
		return time.Unix(0, 0).UTC()
	}
	return t.Truncate(time.Microsecond)
}

func hashOf(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}

// Parse reads the body of a record. Members that it does not know stay in Body.
func Parse(body []byte) (Entry, error) {
	e := Entry{Body: body, Hash: hashOf(body)}
	if len(body) > MaxRecordSize {
		return e, errors.New("the record is too long")
	}
	if err := json.Unmarshal(body, &e.Record); err != nil {
		return e, err
	}
	if complete := e.Chain != "" && e.Seq != 0 && e.Event != ""; !complete || body[len(body)-1] != '}' {
		return e, errors.New("it is no audit record")
	}
	return e, nil
}

// Canonical reports whether the body is in canonical form, which VerifyExport needs.
func (e *Entry) Canonical() bool {
	again := jsontext.Value(bytes.Clone(e.Body))
	return again.Canonicalize() == nil && bytes.Equal(again, e.Body) && !bytes.Contains(e.Body, []byte(`"hash":`))
}

// Line returns the record with its hash, as a line of JSON.
func (e *Entry) Line() []byte {
	return sanitize.JSON(slices.Concat(e.Body[:len(e.Body)-1], []byte(`,"hash":"`+e.Hash+"\"}\n")))
}

// link identifies the end of a chain after a record.
type link struct {
	Seq  uint64 `json:"seq"`
	Hash string `json:"hash"`
}

// before returns the link that the record must follow.
func (e *Entry) before() link {
	if e.Resume != "" {
		return link{e.Seq - e.Lost, e.Prev}
	}
	return link{e.Seq - 1, e.Prev}
}

func (e *Entry) after() link {
	if e.Resume != "" {
		return link{e.Seq, e.Resume}
	}
	return link{e.Seq, e.Hash}
}
