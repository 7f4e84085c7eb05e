package web_test

import (
	"testing"
	"time"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/display/web"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/testkit/browser"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestScreensOfTheLane(t *testing.T) {
	p, address := newTab(t), gatetest.FreeAddress()
	var config web.Config
	must(t, yamlconf.Decode("web", []byte("hold: 1m\nlisten: "+address), &config))
	events, opened := make(chan display.Event, 16), make(chan struct{})
	go func() { _ = web.New(config, web.Gate{}).Run(t.Context(), events, func() { close(opened) }) }()
	<-opened
	events <- display.Event{Status: &display.Status{Ready: true}}
	p.Open("http://"+address, 800, 480)
	p.Await(inState("ready"))

	busy := &pipeline.Outcome{Verdict: pipeline.Verdict{Result: credential.Pending, Reason: credential.ReasonLaneBusy}}
	for _, state := range []struct {
		name, title string
		event       display.Event
	}{
		{"busy", "Please wait", display.Event{Outcome: busy}},
		{"timeout", "Time ran out", display.Event{Lane: &display.LaneEvent{Outcome: display.TimedOut, GivenBack: true}}},
		{"override", "Please proceed", display.Event{Lane: &display.LaneEvent{Kind: display.LaneOverride}}},
		{"unauthorised", "Please stop", display.Event{Lane: &display.LaneEvent{Outcome: display.Unauthorised}}},
		{"tamper", "Gate needs attention", display.Event{Lane: &display.LaneEvent{Kind: display.LaneTamper}}},
		{"closed", "Lane closed", display.Event{Status: &display.Status{LaneClosed: "inhibit"}}},
	} {
		send := func() { // as new, since a page that reconnects is shown nothing older
			event := state.event
			if event.Lane != nil {
				event.Lane = new(*event.Lane)
				event.Lane.Time = time.Now()
			} else if event.Outcome != nil {
				event.Outcome = &pipeline.Outcome{Time: time.Now(), Verdict: event.Outcome.Verdict}
			}
			events <- event
		}
		p.during(browser.Says("#title", state.title), send, func() {
			p.Accessible()
			p.Shoot("lane-" + state.name)
		})
	}
}
