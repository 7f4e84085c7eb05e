package main

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type passCommand struct {
	Name   string `placeholder:"FAMILY/GIVEN" help:"The passenger (default: the holder of the specimens)."`
	Flight string `default:"LH400" help:"The carrier and the flight's number."`
	From   string `default:"FRA" help:"The airport of departure."`
	To     string `default:"JFK" help:"The airport of arrival."`
	Date   string `placeholder:"DATE" help:"The day of the flight, such as 2030-01-31 or today+1d (default: today)."`
	drawingFlags
}

var (
	passengerName = regexp.MustCompile(`^[A-Z][A-Z ]*(/[A-Z ]*)?$`)
	flightParts   = regexp.MustCompile(`^([A-Z]{3}|[A-Z][A-Z0-9]|[0-9][A-Z])([0-9]{1,4}[A-Z]?)$`)
)

func (p *passCommand) Run(c *console) error {
	pass, err := p.pass(time.Now())
	if err := errors.Join(err, p.check()); err != nil {
		return err
	}
	return p.write(c, []string{pass.Text()}, specimen.PDF417)
}

func (p *passCommand) pass(now time.Time) (specimen.Pass, error) {
	name := cmp.Or(p.Name, specimen.FamilyName+"/"+specimen.GivenName)
	name = strings.ToUpper(sanitize.CollapseSpaces(strings.NewReplacer("-", " ", "'", "").Replace(name)))
	pass := specimen.Pass{Name: name, From: strings.ToUpper(p.From), To: strings.ToUpper(p.To)}
	flight := flightParts.FindStringSubmatch(bcbp.Flight(p.Flight))
	switch {
	case !passengerName.MatchString(name):
		return pass, errors.New("--name: write FAMILY/GIVEN in the letters A to Z, such as MUELLER/ANNA")
	case !bcbp.IsAirport(pass.From):
		return pass, errors.New("--from: write an airport's three letters, such as FRA")
	case !bcbp.IsAirport(pass.To):
		return pass, errors.New("--to: write an airport's three letters, such as JFK")
	case flight == nil:
		return pass, errors.New("--flight: write a carrier and a number, such as LH400")
	}
	flies, err := timeFlag("--date", p.Date, now, false)
	pass.Carrier, pass.Number, pass.Flies = flight[1], flight[2], cmp.Or(flies, now)
	return pass, err
}
