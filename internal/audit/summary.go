package audit

import (
	"cmp"
	"time"
)

// Summary counts records.
type Summary struct {
	Verdicts uint64    `json:"verdicts"`
	First    time.Time `json:"first,omitzero"`
	Last     time.Time `json:"last,omitzero"`
	Gaps     uint64    `json:"gaps"`
	// Lost is the number of records that the gaps are known to stand for.
	Lost uint64 `json:"lost"`

	Results   Counts `json:"results"`
	Reasons   Counts `json:"reasons"`
	Formats   Counts `json:"formats"`
	Countries Counts `json:"countries"`
	Gates     Counts `json:"gates"`
	Scanners  Counts `json:"scanners"`
	Notes     Counts `json:"notes"`
	// Lane counts passages by their outcome, and the lane's other events by their kind.
	Lane Counts `json:"lane,omitempty"`
}

// Counts is how often each value occurs.
type Counts map[string]uint64

func (c *Counts) add(value string) {
	if *c == nil {
		*c = Counts{}
	}
	(*c)[cmp.Or(value, "none")]++
}

// Add counts a record.
func (s *Summary) Add(r *Record) {
	if s.First.IsZero() || r.Time.Before(s.First) {
		s.First = r.Time
	}
	if r.Time.After(s.Last) {
		s.Last = r.Time
	}
	if r.Event == EventGap {
		s.Gaps++
		s.Lost += r.Lost
		return
	}
	if r.Event != EventVerdict {
		s.Lane.add(cmp.Or(r.Outcome, r.Event))
		return
	}
	s.Verdicts++
	s.Results.add(r.Result)
	s.Reasons.add(r.Reason)
	s.Formats.add(r.Format)
	s.Countries.add(r.Issuer.Country)
	s.Gates.add(r.Gate)
	s.Scanners.add(r.Scanner)
	for _, note := range r.Notes {
		s.Notes.add(note)
	}
}
