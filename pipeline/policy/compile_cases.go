package policy

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/bcbp"
	"github.com/sealgate/sealgate/internal/codec/isodate"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

const maxCases = 200

// compileCases compiles each case as a whole policy: the keys that it names, and the others as they stand.
// config is the policy as it was written.
func (c *compiler) compileCases(config Config) {
	if len(config.Cases) > maxCases {
		c.fail("cases", "there are more than %d; join cases that have the same rules, with airport_lists", maxCases)
		return
	}
	for i, written := range config.Cases {
		key, before := item("cases", i), len(c.faults)
		when := c.condition(key+".when", written.When)
		sub := compiler{key: key, named: written.sections(), Policy: &Policy{
			config: c.replaceKeys(config, written), zone: c.zone, codes: c.codes, evaluators: c.evaluators,
			name: strings.TrimSpace(written.Name), when: when,
		}}
		sub.rules()
		c.faults, c.used = append(c.faults, sub.faults...), append(c.used, sub.used...)
		c.warnings = appendUnique(c.warnings, sub.warnings...)
		switch {
		case sub.name == "" || sub.name != sanitize.Short(sub.name) || strings.Contains(sub.name, ","):
			c.fail(key+".name", "verdicts carry it, so give the case a short name with no comma, such as risk-airports")
		case slices.ContainsFunc(c.cases, func(other *Policy) bool { return strings.EqualFold(other.name, sub.name) }):
			c.fail(key+".name", "an earlier case is also called %q; give each its own name", sub.name)
		}
		if len(c.faults) == before {
			c.checkCase(key, sub.Policy, written.MatchHolder != nil)
		}
		if len(c.faults) == before {
			c.cases = append(c.cases, sub.Policy)
		}
	}
}

// sections returns the keys that a case names, with their values.
func (c *CaseConfig) sections() map[string]reflect.Value {
	named := map[string]reflect.Value{}
	for field, value := range reflect.ValueOf(c).Elem().Fields() {
		if kind := value.Kind(); (kind == reflect.Pointer || kind == reflect.Slice) && !value.IsNil() {
			named[field.Tag.Get("yaml")] = reflect.Indirect(value)
		}
	}
	return named
}

// replaceKeys returns the rules of a case. It warns of each setting that is lost with the section around it.
func (c *compiler) replaceKeys(config Config, written CaseConfig) Config {
	config.Cases, config.AirportLists, config.AirportCountries, config.airports = nil, nil, nil, nil
	named := written.sections()
	for field, value := range reflect.ValueOf(&config).Elem().Fields() {
		key := field.Tag.Get("yaml")
		replacement, replaced := named[key]
		if !replaced {
			continue
		}
		if value.Kind() == reflect.Struct {
			kept := setKeys(replacement)
			if lost := slices.DeleteFunc(setKeys(value), func(key string) bool { return slices.Contains(kept, key) }); len(lost) > 0 {
				c.warn("the case %q replaces all of %s, and so has no %s; repeat there what should still apply", written.Name, key, humanize.List(lost, "or"))
			}
		}
		value.Set(replacement)
	}
	return config
}

func setKeys(section reflect.Value) (keys []string) {
	for field, value := range section.Fields() {
		// An age in years has a field of its own, beside that of its key.
		if key := cmp.Or(field.Tag.Get("years"), field.Tag.Get("yaml")); !value.IsZero() {
			keys = appendUnique(keys, key)
		}
	}
	return keys
}

func (c *compiler) condition(key string, when WhenConfig) (w condition) {
	if reflect.ValueOf(when).IsZero() {
		c.fail(key, "the case has no condition; add from, to, flights, nationality, since or until, or move its keys up into the policy")
	}
	w.from, w.to = c.places(key+".from", when.From), c.places(key+".to", when.To)
	w.flights = c.flights(key+".flights", when.Flights)
	c.notEmpty(key+".nationality", when.Nationality, "the case could never fit; name a country, or remove the key for any")
	for i, name := range when.Nationality {
		w.nationality = append(w.nationality, c.country(item(key+".nationality", i), name))
	}
	w.nationality = sortedSet(w.nationality)
	w.since, _ = c.moment(key+".since", when.Since)
	_, w.until = c.moment(key+".until", when.Until)
	return w
}

func (c *compiler) flights(key string, names []string) []string {
	c.notEmpty(key, names, "nobody could pass; name a flight, or remove the key to accept any")
	for i, name := range names {
		if bcbp.Flight(name) == "" {
			c.fail(item(key, i), "%q is not a flight; write the operating carrier and the number, such as LH400", sanitize.Short(name))
		}
	}
	return sortedSet(mapStrings(names, bcbp.Flight))
}

// moment returns the first and last instant of a day or a time. With no offset it is in the policy's zone.
func (c *compiler) moment(key, text string) (start, end time.Time) {
	if text == "" {
		return start, end
	}
	for _, layout := range []string{"2006-01-02T15:04", "2006-01-02T15:04:05"} {
		if at, err := time.ParseInLocation(layout, strings.Replace(strings.TrimSpace(text), " ", "T", 1), c.zone); err == nil {
			return at, at
		}
	}
	m, err := isodate.Parse(text)
	if err != nil || m.IsZero() {
		c.fail(key, "%q is not a date; write it like 2027-01-01, or 2027-01-01T06:00", sanitize.Short(text))
		return start, end
	}
	return m.Start(c.zone), m.End(c.zone)
}

// checkCase refuses a case that nobody can fit or pass, or that earlier cases hide. Conditions on a pass
// are met by any one leg, so only those that the case names itself can contradict its route.
func (c *compiler) checkCase(key string, p *Policy, ownHolder bool) {
	w, h := &p.when, &p.config.MatchHolder
	switch {
	case !w.until.IsZero() && w.until.Before(w.since):
		c.fail(key+".when.until", "the case %q ends before it starts; correct since or until", p.name)
	case w.from != nil && w.to != nil && len(w.from.airports) == 1 && maps.Equal(w.from.airports, w.to.airports):
		c.fail(key+".when.to", "the case %q is for flights from and to %v; correct one of the two", p.name, w.to)
	case ownHolder && h.From != "" && w.from.has(h.From) == fitsNot:
		c.fail(key+".match_holder.from", "the case %q is for flights from %v, and asks for a pass from %s; correct one of the two", p.name, w.from, h.From)
	case ownHolder && h.Flights != nil && w.flights != nil && !slices.ContainsFunc(h.Flights, func(f string) bool { return slices.Contains(w.flights, f) }):
		c.fail(key+".match_holder.flights", "the case %q is for other flights than it asks a pass for; correct one of the two", p.name)
	default:
		var by []string
		if covered(c.cases, c.dimensions(w), &by) {
			c.fail(key, "the case %q can never apply, since whoever fits it fits %s first; move it up, or remove it", p.name, humanize.List(by, "or"))
		}
	}
}

// dimension is one part of a condition. It returns, for each value that the condition allows, the cases
// that allow it too.
type dimension func(cases []*Policy) [][]*Policy

func over[T any](values []T, allows func(*condition, T) bool) dimension {
	return func(cases []*Policy) (groups [][]*Policy) {
		for _, value := range values {
			group := slices.DeleteFunc(slices.Clone(cases), func(p *Policy) bool { return !allows(&p.when, value) })
			if !slices.ContainsFunc(groups, func(other []*Policy) bool { return slices.Equal(group, other) }) {
				groups = append(groups, group)
			}
		}
		return groups
	}
}

// dimensions splits a condition. "" stands for a value that no case names.
func (c *compiler) dimensions(w *condition) []dimension {
	orAny := func(values []string) []string {
		if values == nil {
			return []string{""}
		}
		return values
	}
	airports := func(p *places) []string {
		if p == nil {
			return orAny(nil)
		}
		return slices.Sorted(maps.Keys(p.airports))
	}
	// A gap in the earlier cases begins with this case, or just after the end of one of them.
	times := []time.Time{w.since}
	for _, earlier := range c.cases {
		if after := earlier.when.until.Add(time.Nanosecond); !earlier.when.until.IsZero() && w.inForce(after) {
			times = append(times, after)
		}
	}
	return []dimension{
		over(airports(w.from), func(w *condition, airport string) bool { return w.from.has(airport) == fits }),
		over(airports(w.to), func(w *condition, airport string) bool { return w.to.has(airport) == fits }),
		over(orAny(w.flights), func(w *condition, flight string) bool { return w.flights == nil || slices.Contains(w.flights, flight) }),
		over(orAny(w.nationality), func(w *condition, code string) bool {
			return w.nationality == nil || containsCountry(w.nationality, code)
		}),
		over(times, (*condition).inForce),
	}
}

// covered reports whether each combination of values fits one of the cases, and adds their names to by.
func covered(cases []*Policy, dimensions []dimension, by *[]string) bool {
	switch {
	case len(cases) == 0:
		return false
	case len(dimensions) == 0:
		*by = appendUnique(*by, fmt.Sprintf("%q", cases[0].name))
		return true
	}
	return !slices.ContainsFunc(dimensions[0](cases), func(group []*Policy) bool { return !covered(group, dimensions[1:], by) })
}
