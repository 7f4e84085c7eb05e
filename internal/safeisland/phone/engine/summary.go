package engine

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/formats"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Summary is a code in its holder's words.
type Summary struct {
	// ID is the same for every copy of the code.
	ID   string `json:"id"`
	Kind string `json:"kind"`
	// Name is the holder's, Title says what the code is, and Detail tells it from others of its kind.
	Name   string `json:"name"`
	Title  string `json:"title"`
	Detail string `json:"detail"`
	// Facts are labels, each with its value.
	Facts [][2]string `json:"facts"`
	// Signed is false for a boarding pass.
	Signed bool `json:"signed"`
	// Splits is set if the code can be shown through a relay.
	Splits bool `json:"splits"`
}

var (
	vaccines = sync.OnceValue(healthcodes.New)

	titles = map[credential.Kind]string{
		credential.KindVaccination: "Vaccination", credential.KindTest: "Test", credential.KindRecovery: "Recovery", credential.KindVisa: "Visa",
		credential.KindTravelDocument: "Travel document", credential.KindIdentity: "Identity", credential.KindStatus: "Vaccination status",
	}
	methods  = map[healthcodes.Method]string{healthcodes.Molecular: "Molecular", healthcodes.Antigen: "Antigen", healthcodes.Antibody: "Antibody"}
	outcomes = map[healthcodes.Outcome]string{healthcodes.Negative: "Negative", healthcodes.Positive: "Positive", healthcodes.Unclear: "Unclear"}
)

func (s *Summary) add(label string, values ...string) {
	if value := join(values...); value != "" {
		s.Facts = append(s.Facts, [2]string{label, value})
	}
}

func join(values ...string) (all string) {
	for _, value := range values {
		if value != "" && all != "" {
			all += " · "
		}
		all += value
	}
	return all
}

func summarize(c *credential.Credential, zone *time.Location) *Summary {
	s := &Summary{Kind: string(c.Kind), Name: c.Holder.Name, Title: cmp.Or(titles[c.Kind], "Document"), Signed: true, Splits: c.Format == credential.SafeIsland}
	day := func(m credential.Moment) string {
		if m.IsZero() {
			return ""
		}
		return m.Start(zone).In(zone).Format("2 Jan 2006")
	}
	born := c.Holder.BirthDate
	if date, err := time.Parse(time.DateOnly, born); err == nil {
		born = date.Format("2 Jan 2006")
	}
	s.add("Born", born)
	s.add("Document", c.Holder.DocumentNumber)
	for i := range c.Doses {
		dose := &c.Doses[i]
		label, name, vaccine := "Dose", cmp.Or(dose.Product, dose.Vaccine), vaccines().Vaccine(dose)
		if dose.Number > 0 && dose.Total > 0 {
			label = fmt.Sprintf("Dose %d of %d", dose.Number, dose.Total)
		} else if dose.Number > 0 {
			label = fmt.Sprintf("Dose %d", dose.Number)
		}
		if len(vaccine.Products) == 1 {
			name = vaccine.Product().Name
		}
		s.add(label, name, day(dose.Date))
		s.Detail = join(label, name, day(dose.Date))
	}
	if test := c.Test; test != nil {
		method, _ := healthcodes.TestMethod(test.Type)
		outcome, sampled := outcomes[healthcodes.TestOutcome(test.Result)], day(test.Sampled)
		s.Detail = join(outcome, sampled)
		if !test.Sampled.IsZero() && !test.Sampled.IsDay() {
			sampled = test.Sampled.Start(zone).In(zone).Format("2 Jan 2006, 15:04 MST")
		}
		s.add("Result", outcome)
		s.add("Type", cmp.Or(methods[method], test.Type))
		s.add("Sampled", sampled)
	}
	if c.Recovery != nil {
		s.add("First positive", day(c.Recovery.FirstPositive))
	}
	from, until := cmp.Or(day(c.ValidFrom), day(c.NotBefore)), cmp.Or(day(c.ValidUntil), day(c.Expires))
	if c.Recovery != nil {
		from, until = cmp.Or(day(c.Recovery.From), from), cmp.Or(day(c.Recovery.Until), until)
	}
	s.add("Valid from", from)
	s.add("Valid until", until)
	s.add("Issuer", c.Issuer.Name, c.Issuer.Country)
	s.add("Format", formats.Named(c.Format).Title)
	if s.Detail == "" && until != "" {
		s.Detail = "Until " + until
	}
	return s
}

func summarizePass(pass *bcbp.Pass) *Summary {
	s := &Summary{Kind: policy.NextBoardingPass, Name: strings.TrimSpace(pass.Family + " " + pass.Given), Title: "Boarding pass"}
	for _, leg := range pass.Legs {
		route := leg.From + " to " + leg.To
		s.add("Flight", leg.Flight, route)
		s.Detail = cmp.Or(s.Detail, join(leg.Flight, route))
	}
	return s
}
