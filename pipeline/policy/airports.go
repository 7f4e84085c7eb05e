package policy

import (
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/codec/ourairports"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// places is the airports of a "from" or a "to".
type places struct {
	// names are the airports and countries as the policy lists them, with named lists expanded.
	names    []string
	airports map[string]bool
	// countries gives each known airport's country. It is nil if no country is named.
	countries map[string]string
}

func (p *places) String() string { return humanize.List(p.names, "or") }

func (p *places) list() []string {
	if p == nil {
		return nil
	}
	return p.names
}

// has reports whether an airport is among the places. nil has them all.
func (p *places) has(airport string) fit {
	if p == nil || p.airports[airport] {
		return fits
	}
	return fitIf(airport != "" && (p.countries == nil || p.countries[airport] != ""), false)
}

// airportTable merges airport_countries over the airports file, and checks the named lists.
func (c *compiler) airportTable() {
	c.countries = map[string]string{}
	maps.Copy(c.countries, c.config.airports)
	listed := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(c.config.AirportCountries)) {
		key, code := "airport_countries."+name, country.Alpha2(name)
		if code == "" {
			c.country(key, name)
		}
		for _, written := range c.config.AirportCountries[name] {
			airport := strings.ToUpper(strings.TrimSpace(written))
			if !bcbp.IsAirport(airport) {
				c.fail(key, "%q is not an airport; write its three-letter IATA code, such as NBO", sanitize.Short(written))
			} else if other := listed[airport]; other != "" && other != code {
				c.fail(key, "%s is also under %s; keep one", airport, other)
			}
			listed[airport], c.countries[airport] = code, code
		}
	}
	c.lists = map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(c.config.AirportLists)) {
		key, entries := "airport_lists."+name, c.config.AirportLists[name]
		if len(listName(name)) <= 3 {
			c.fail(key, "the name could be an airport's or a country's; use more than three letters")
		}
		if len(entries) == 0 {
			c.fail(key, "the list is empty, so no case could fit it; name an airport or a country, or remove it")
		}
		var names []string
		for i, entry := range entries {
			names = append(names, c.place(item(key, i), entry, nil))
		}
		c.lists[listName(name)] = names
	}
}

func listName(text string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "_", "-")
}

// place returns the code of an airport or a country. lists are the names that would also do.
func (c *compiler) place(key, entry string, lists []string) string {
	name := strings.ToUpper(strings.TrimSpace(entry))
	switch {
	case bcbp.IsAirport(name):
		if len(c.config.airports) > 0 && c.countries[name] == "" {
			c.warn("the airport %s is not in airports_file; check its spelling, and write a country in two letters", name)
		}
	case len(name) != 2:
		c.fail(key, "%s", unknown(entry, lists, "write an airport such as NBO, a country such as KE, or in a case a name from airport_lists"))
	case len(c.countries) == 0:
		c.fail(key, `%q is read as a country, and the gate does not know its airports; add "airports_file" with OurAirports' airports.csv`, sanitize.Short(entry))
	default:
		if name = c.country(key, entry); name != "" && len(c.airportsIn(name)) == 0 {
			c.fail(key, "no airport of %s is known; check the code, or add its airports to airport_countries", name)
		}
	}
	return name
}

func (c *compiler) airportsIn(code string) (airports []string) {
	for airport, in := range c.countries {
		if in == code || isKosovo(in) && isKosovo(code) {
			airports = append(airports, airport)
		}
	}
	return airports
}

func isKosovo(code string) bool { return code == "KS" || code == "XK" }

func (c *compiler) places(key string, entries []string) *places {
	if c.notEmpty(key, entries, "the case could never fit; name an airport, or remove the key for any"); len(entries) == 0 {
		return nil
	}
	p := &places{airports: map[string]bool{}}
	for i, entry := range entries {
		names, isList := c.lists[listName(entry)]
		if !isList {
			names = []string{c.place(item(key, i), entry, slices.Sorted(maps.Keys(c.lists)))}
		}
		p.names = append(p.names, names...)
	}
	p.names = sortedSet(p.names)
	for _, name := range p.names {
		airports := []string{name}
		if len(name) == 2 {
			airports, p.countries = c.airportsIn(name), c.countries
		}
		for _, airport := range airports {
			p.airports[airport] = true
		}
	}
	return p
}

// byCountry returns a table of airports' countries in the form of airport_countries.
func byCountry(countries map[string]string) map[string][]string {
	if len(countries) == 0 {
		return nil
	}
	table := map[string][]string{}
	for _, airport := range slices.Sorted(maps.Keys(countries)) {
		table[countries[airport]] = append(table[countries[airport]], airport)
	}
	return table
}

// readAirports loads AirportsFile, unless that is done.
func (c *Config) readAirports() error {
	if c.AirportsFile == "" || c.airports != nil {
		return nil
	}
	file, err := os.Open(c.AirportsFile)
	var data []byte
	if err == nil {
		defer file.Close()
		data, err = limits.ReadAll(file, -1, nil)
	}
	if err != nil {
		return yamlconf.Invalid("airports_file", "%s: %v; name a copy of OurAirports' airports.csv that this user can read", c.AirportsFile, textfile.Cause(err))
	}
	if c.airports, err = ourairports.Parse(data); err != nil {
		return yamlconf.Invalid("airports_file", "%s: %v", c.AirportsFile, err)
	}
	return nil
}
