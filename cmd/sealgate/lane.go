package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/display"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/gate/api"
	"github.com/sealgate/sealgate/internal/gate/flight"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// callAPI calls a route of the running gate's API over its control socket. A refusal is an *api.Problem.
func callAPI(ctx context.Context, cfg *config.Config, method, path string, body []byte, into any) error {
	if cfg.Hub != nil {
		return errors.New("this is a hub's configuration; run the command on a gate")
	}
	err := service.Request(ctx, cfg.StateDir, method, path, bytes.NewReader(body), into)
	if errors.Is(err, service.ErrNotRunning) {
		return fmt.Errorf("%w on %s; start it first", err, cfg.StateDir)
	}
	if problem := new(api.Problem); err != nil && json.Unmarshal([]byte(err.Error()), problem) == nil {
		return problem
	}
	return err
}

// report prints what the gate did, or why its lane refused, which is exit status 1.
func (c *console) report(err error, asJSON bool, answer any, text string) error {
	problem, refused := errors.AsType[*api.Problem](err)
	switch {
	case refused && problem.Status == http.StatusConflict:
		fmt.Fprintln(c.err, sanitize.Text(problem.Detail))
		return exitStatus(1)
	case err != nil:
		return err
	case asJSON:
		return c.json(answer)
	}
	_, err = fmt.Fprintln(c.out, sanitize.Text(text))
	return err
}

type flightCommand struct {
	configFlag
	Flights []string `arg:"" optional:"" name:"flight" help:"The numbers under which it flies, such as LH400. With none, show the current flight."`
	From    string   `placeholder:"AIRPORT" help:"Where it leaves from, such as FRA."`
	To      string   `placeholder:"AIRPORT" help:"Where it goes, such as JFK."`
	Until   string   `placeholder:"TIME" help:"When it lapses and closes the lane: a time such as 2027-01-31T18:30:00Z, or a span such as 90m (default: 12h)."`
	Delete  bool     `help:"Delete the current flight."`
	JSON    bool     `help:"Print the flight as JSON, or null if none is set."`
}

func (cmd *flightCommand) Run(ctx context.Context, c *console, cfg *config.Config) (err error) {
	const path = "/v1/flight"
	request := flight.Request{From: cmd.From, To: cmd.To, Until: cmd.Until}
	for _, given := range cmd.Flights {
		request.Flights = append(request.Flights, strings.Split(given, ",")...)
	}
	if span, err := yamlconf.ParseDuration(cmd.Until); err == nil && cmd.Until != "" {
		request.Until = time.Now().Add(span).Format(time.RFC3339Nano)
	}
	var current *display.Flight
	switch sets := len(request.Flights) > 0 || cmd.From+cmd.To+cmd.Until != ""; {
	case sets && cmd.Delete:
		return errors.New("--delete takes no flight; leave out one of the two")
	case sets:
		var body []byte
		if body, err = json.Marshal(request); err == nil {
			err = callAPI(ctx, cfg, http.MethodPut, path, body, &current)
		}
	case cmd.Delete:
		err = callAPI(ctx, cfg, http.MethodDelete, path, nil, nil)
	default:
		err = callAPI(ctx, cfg, http.MethodGet, path, nil, &current)
		if problem, ok := errors.AsType[*api.Problem](err); ok && problem.Code == "no_flight" {
			err = nil
		}
	}
	text := "No flight is set."
	if current != nil {
		until := current.Until.Local().Format("2 Jan 15:04 MST")
		if text = fmt.Sprintf("The flight is %s, until %s.", current, until); current.Lapsed {
			text = fmt.Sprintf("The flight %s lapsed on %s. The lane is closed until one is set or deleted.", current, until)
		}
	}
	return c.report(err, cmd.JSON, current, text)
}

type overrideCommand struct {
	configFlag
	Why  string `required:"" placeholder:"REASON" help:"medical, crew, paper-proof, assistance, gate-fault or other."`
	JSON bool   `help:"Print the event as JSON."`
}

func (cmd *overrideCommand) Run(ctx context.Context, c *console, cfg *config.Config) error {
	var event display.LaneEvent
	body, err := json.Marshal(map[string]string{"why": strings.ToLower(cmd.Why)})
	if err == nil {
		err = callAPI(ctx, cfg, http.MethodPost, "/v1/override", body, &event)
	}
	return c.report(err, cmd.JSON, &event, "The lane is open for one person.")
}

type releaseCommand struct {
	configFlag
	Latest bool   `help:"Give back the codes of the latest green."`
	JSON   bool   `help:"Print the event as JSON."`
	File   string `arg:"" optional:"" help:"A text file or a picture with the code; - is standard input."`
}

func (cmd *releaseCommand) Run(ctx context.Context, c *console, cfg *config.Config) (err error) {
	body := []byte(`{"latest": true}`)
	switch {
	case cmd.Latest == (cmd.File != ""):
		return errors.New("say what to give back: either --latest, or a file with the code")
	case !cmd.Latest:
		if body, err = c.readInput(ctx, cmd.File); err != nil {
			return inputError(cmd.File, err)
		}
	}
	var event display.LaneEvent
	err = callAPI(ctx, cfg, http.MethodPost, "/v1/release", body, &event)
	return c.report(err, cmd.JSON, &event, "The proof may be used again.")
}
