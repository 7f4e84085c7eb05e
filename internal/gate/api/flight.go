package api

import (
	"net/http"
	"time"

	"github.com/sealgate/sealgate/internal/gate/flight"
)

func (s *Server) getFlight(c *call) error {
	switch state := s.host.Flight.State(); {
	case state.Unreadable != nil:
		return flightUnreadable.errorf("the flight is not known, since %v; set or delete it", state.Unreadable)
	case state.Flight == nil:
		return noFlight.errorf("no flight is set; set one with PUT /v1/flight")
	default:
		return c.answer(encode(state.Flight))
	}
}

func (s *Server) setFlight(c *call) error {
	var request flight.Request
	if err := c.readJSON(&request, `{"flights": ["LH400"], "from": "FRA", "to": "JFK"}`); err != nil {
		return err
	}
	f, err := request.Check(s.host.Basis().Policy, time.Now())
	if err != nil {
		return badRequest.errorf("%v", err)
	}
	s.host.Flight.Set(f)
	s.host.Log.Info("flight set", "flight", f.String(), "until", f.Until, "by", c.caller.Name)
	return c.answer(encode(f))
}

func (s *Server) deleteFlight(c *call) error {
	s.host.Flight.Set(nil)
	s.host.Log.Info("flight deleted", "by", c.caller.Name)
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}
