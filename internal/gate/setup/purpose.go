package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/source"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// purpose is what a gate checks, with the trust and the rules that it needs for that.
type purpose struct {
	name, about string
	presets     []string
	// policy has the lines under "policy".
	policy []string
	// A gate for visas has issuing states and a folder of signers. One for a trial trusts specimens.
	visas, trial bool
}

var purposes = []purpose{
	{
		name: "yellow-fever", about: "WHO's yellow card: one dose, from its tenth day and for life",
		presets: []string{"who-gdhcn"},
		policy:  []string{"diseases: [yellow-fever]", "accept: [vaccination]", "vaccination: {wait: 10d, booster_wait: 10d}"},
	},
	{
		name: "visa", about: "the seal on a visa, with the passport that it names", visas: true,
		presets: []string{"bsi-master-list"},
		policy:  []string{"accept: [visa]"},
	},
	{
		name: "covid-19", about: "a complete COVID-19 vaccination, a negative test of the last 72 hours, or a recovery",
		presets: []string{"who-gdhcn", "bsi-master-list", "vci"},
		policy:  []string{"diseases: [covid-19]", "accept: [vaccination, test, recovery]"},
	},
	{
		name: "trial", about: "specimens only, to try the gate with no network", trial: true,
		policy: []string{"accept: [vaccination, test, recovery]"},
	},
}

func purposeNames() string {
	var names []string
	for _, p := range purposes {
		names = append(names, p.name)
	}
	return strings.Join(names, ", ")
}

// hosts returns where the purpose's presets are downloaded from.
func (p *purpose) hosts() (hosts []string, err error) {
	all, err := source.ListPresets()
	for _, preset := range all {
		if address, err := url.Parse(preset.URL); err == nil && slices.Contains(p.presets, preset.Name) {
			hosts = append(hosts, address.Host)
		}
	}
	return hosts, err
}

// answers is all that goes into the configuration.
type answers struct {
	// scanners and outputs are YAML mappings of one line.
	scanners, outputs []string
	purpose           *purpose
	states            []string
	gate, zone        string
	// specimens is the name of the test PKI's folder, once there is one.
	specimens string
}

// setPurpose takes a name, or a number in the list.
func (a *answers) setPurpose(text string) error {
	text = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), " ", "-")
	for i := range purposes {
		if name := purposes[i].name; text == name || text == name+"s" || text == strconv.Itoa(i+1) {
			a.purpose = &purposes[i]
			return nil
		}
	}
	return fmt.Errorf("%q is none of %s", sanitize.Short(text), purposeNames())
}

func (a *answers) setStates(text string) error {
	states := strings.FieldsFunc(strings.ToUpper(text), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	if len(states) == 0 {
		return errors.New("name at least one state by its ISO 3166 code, such as DE or FRA")
	}
	a.states = nil
	for _, state := range states {
		var rules policy.Config
		err := yamlconf.Decode("", []byte("{accept: [visa], visa: {states: ["+strconv.Quote(state)+"]}}"), &rules)
		if _, compileErr := policy.New(rules); err != nil || compileErr != nil {
			return fmt.Errorf("%q is not a country; write its ISO 3166 code, such as DE or FRA", sanitize.Short(state))
		}
		if !slices.Contains(a.states, state) {
			a.states = append(a.states, state)
		}
	}
	return nil
}

func (a *answers) setGate(name string) error {
	if name = strings.TrimSpace(name); name == "" || name != sanitize.Text(name) {
		return errors.New("write the name in plain text, such as A12")
	}
	a.gate = name
	return nil
}

func (a *answers) setZone(name string) error {
	if _, err := time.LoadLocation(name); err != nil || name == "" || name == "Local" {
		return fmt.Errorf("%q is not a time zone; write one such as Africa/Accra or UTC", sanitize.Short(name))
	}
	a.zone = name
	return nil
}

func machineZone() string {
	link, _ := os.Readlink("/etc/localtime")
	_, linked, _ := strings.Cut(link, "zoneinfo/")
	var a answers
	if a.setZone(strings.TrimPrefix(os.Getenv("TZ"), ":")) != nil {
		_ = a.setZone(linked)
	}
	return cmp.Or(a.zone, "UTC")
}

func (s *session) askPurpose(ctx context.Context) error {
	a := &s.answers
	if a.purpose == nil {
		s.heading("Purpose")
		for i, p := range purposes {
			s.say("  %d  %-12s  %s", i+1, p.name, p.about)
		}
		if err := s.ask(ctx, "What is the gate for?", "", a.setPurpose); err != nil {
			return err
		}
	}
	if !a.purpose.visas {
		return nil
	}
	s.say("No preset supplies the signers of visas. Get their certificates from each issuing state.")
	switch {
	case a.states != nil:
	case s.Yes:
		s.warn("with no --states, a visa passes from any state whose signer you add")
	default:
		if err := s.ask(ctx, "Which states' visas admit here? Give their codes, such as DE FR:", "", a.setStates); err != nil {
			return err
		}
	}
	return s.askPassportReader(ctx)
}

func (s *session) askNames(ctx context.Context) error {
	a := &s.answers
	if a.gate == "" {
		host, _ := os.Hostname()
		if err := s.ask(ctx, "The gate's name in logs and records:", cmp.Or(s.place.oldGate, host, "gate"), a.setGate); err != nil {
			return err
		}
	}
	if a.zone == "" {
		return s.ask(ctx, "Its time zone, in which days begin and end:", machineZone(), a.setZone)
	}
	return nil
}
