package api

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/gate/lane"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

const (
	keepAliveInterval = 5 * time.Second
	// streamQueueLength is how many events a stream holds. One that is half as far behind is ended.
	streamQueueLength = 2048
)

// status is the socket's status, with what a console needs beside it.
type status struct {
	Event string `json:"event"`
	*display.Status
	Gate      string     `json:"gate"`
	Lane      lane.State `json:"lane"`
	LatestRed *red       `json:"latest_red,omitzero"`
	Client    *caller    `json:"client"`
}

// red is a red verdict with nothing that identifies the traveller.
type red struct {
	Time         time.Time         `json:"time"`
	Scanner      string            `json:"scanner"`
	Reason       credential.Reason `json:"reason"`
	Message      string            `json:"message"`
	Rule         string            `json:"rule,omitzero"`
	Case         string            `json:"case,omitzero"`
	Accepted     policy.Ways       `json:"accepted,omitempty"`
	AcceptedText string            `json:"accepted_text,omitzero"`
}

// Record notes a verdict of the lane. It does not block.
func (s *Server) Record(o *pipeline.Outcome) {
	if o.Result == credential.Red && !o.Late {
		s.latestRed.Store(&red{o.Time, o.Scanner, o.Reason, o.Message, o.Rule, o.Case, o.Accepted, o.Accepted.String()})
	}
}

func (s *Server) status(c *call, state *display.Status) *status {
	return &status{"status", state, s.host.Name(), s.host.Lane.Status().State, s.latestRed.Load(), c.caller}
}

func (s *Server) getStatus(c *call) error { return c.answer(encode(s.status(c, s.host.Status()))) }

// mayStillRead reports whether a reload has left a stream's caller its right.
func (s *Server) mayStillRead(c *call) bool {
	access := s.access.Load()
	now := access.find(c.caller.digest)
	return now != nil && slices.Contains(now.May, mayRead) && access.checkOrigin(http.Header{}, c.Request) == nil
}

func (s *Server) getEvents(c *call) error {
	select {
	case s.streams <- struct{}{}:
		defer func() { <-s.streams }()
	default:
		return tooMany.errorf("%d event streams are open, which is the limit; close one", maxStreams)
	}
	queue := make(chan display.Event, streamQueueLength)
	defer s.host.Subscribe(queue)()
	c.w.Header().Set("Content-Type", "text/event-stream")
	c.w.Header().Set("X-Accel-Buffering", "no")
	keepAlive := time.NewTicker(keepAliveInterval)
	defer keepAlive.Stop()

	var sent *status
	for {
		var text []byte
		add := func(name string, line []byte) { text = fmt.Appendf(text, "event: %s\ndata: %s\n", name, line) }
		select {
		case <-c.Context().Done():
			return nil
		case <-keepAlive.C:
			text = []byte(":\n\n")
		case event := <-queue:
			switch {
			case event.Outcome != nil:
				add("verdict", event.Outcome.Event())
			case event.Lane != nil && event.Lane.Kind != display.LaneStop:
				add(string(event.Lane.Kind), encode(event.Lane))
			}
			state := event.Status
			if state == nil {
				state = sent.Status
			}
			if next := s.status(c, state); event.Status != nil || next.Lane != sent.Lane {
				sent = next
				add("status", encode(next))
			}
		}
		if len(queue) > streamQueueLength/2 || !s.mayStillRead(c) {
			return nil
		}
		_ = c.body.control.SetWriteDeadline(time.Now().Add(maxPause)) // if it fails, so does the write
		if _, err := c.w.Write(text); err != nil || c.body.control.Flush() != nil {
			return nil // the client has gone
		}
	}
}
