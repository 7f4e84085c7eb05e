package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// term is one proof that a way to pass needs, such as "polio vaccination".
type term struct {
	kind    credential.Kind
	booster bool
	// disease is empty for any of the policy's diseases.
	disease healthcodes.Disease
}

// kindPass is the kind of the term that a boarding pass meets.
const kindPass credential.Kind = NextBoardingPass

// acceptWords maps the words of "accept" to terms.
var acceptWords = map[string]term{
	"vaccination": {kind: credential.KindVaccination}, "vaccinated": {kind: credential.KindVaccination},
	"booster": {kind: credential.KindVaccination, booster: true}, "boosted": {kind: credential.KindVaccination, booster: true},
	"test": {kind: credential.KindTest}, "tested": {kind: credential.KindTest},
	"recovery": {kind: credential.KindRecovery}, "recovered": {kind: credential.KindRecovery},
	NextBoardingPass: {kind: kindPass}, NextVisa: {kind: credential.KindVisa}, NextTravelDocument: {kind: credential.KindTravelDocument},
}

func (t term) String() string {
	name := strings.ReplaceAll(string(t.kind), "-", " ")
	if t.booster {
		name = "booster"
	}
	if t.disease != "" {
		name = t.disease.Name() + " " + name
	}
	return "a " + name
}

func (t term) metBy(f finding) bool {
	return t.kind == f.kind && (f.booster || !t.booster) && (t.disease == "" || t.disease == f.disease)
}

// covers reports whether whatever meets other also meets t.
func (t term) covers(other term) bool {
	return t.metBy(finding{kind: other.kind, booster: other.booster, disease: other.disease})
}

func (c *compiler) acceptedWays() {
	entries := c.config.Accept
	c.notEmpty("accept", entries, "nobody could pass; name vaccination, booster, test, recovery, visa, travel-document or boarding-pass")
	if entries == nil {
		entries = []string{"vaccination", "test", "recovery"}
	}
	for i, entry := range entries {
		c.ways = append(c.ways, c.way(item("accept", i), entry))
	}
	if len(c.faults) > 0 {
		return
	}
	// "[vaccination, vaccination and test]" reads as if a test were required.
	for i, way := range c.ways {
		for j, easier := range c.ways {
			if redundant := implies(way, easier) && (j < i || !implies(easier, way)); redundant && i != j {
				c.fail(item("accept", i), "%q has no effect, since %q passes on its own; remove one of them",
					sanitize.Short(entries[i]), sanitize.Short(entries[j]))
				break
			}
		}
	}
	// Sort them, so that messages do not depend on the order in the file.
	for _, way := range c.ways {
		slices.SortFunc(way, termOrder)
	}
	slices.SortFunc(c.ways, func(a, b []term) int { return cmp.Or(len(a)-len(b), slices.CompareFunc(a, b, termOrder)) })
}

func termOrder(a, b term) int {
	return cmp.Or(cmp.Compare(b.kind, a.kind), cmp.Compare(a.String(), b.String()))
}

// implies reports whether whoever passes by one way also passes by another.
func implies(way, other []term) bool {
	return !slices.ContainsFunc(other, func(t term) bool { return !slices.ContainsFunc(way, t.covers) })
}

func (c *compiler) way(key, entry string) (way []term) {
	text := sanitize.CollapseSpaces(strings.NewReplacer(
		"+", " and ", "&", " and ", "boarding pass", NextBoardingPass, "boarding_pass", NextBoardingPass,
		"travel document", NextTravelDocument, "travel_document", NextTravelDocument,
	).Replace(strings.ToLower(entry)))
	if strings.Contains(text, " or ") || strings.Contains(text, ",") {
		c.fail(key, "%q names several ways to pass; make each an entry of the list, as in [vaccination, test]", sanitize.Short(entry))
		return nil
	}
	for part := range strings.SplitSeq(text, " and ") {
		cut := strings.LastIndexByte(part, ' ')
		t, known := acceptWords[part[cut+1:]]
		if !known {
			c.fail(key, "%s", unknown(part[cut+1:], []string{"vaccination", "booster", "test", "recovery", NextVisa, NextTravelDocument, NextBoardingPass}, ""))
			return nil
		}
		if cut > 0 && !t.isHealth() {
			c.fail(key, "%q is unknown; write %s alone, or after \"and\"", sanitize.Short(part), t.kind)
		} else if cut > 0 {
			if t.disease = c.disease(key, part[:cut]); t.disease != "" && !slices.Contains(c.diseases, t.disease) {
				c.fail(key, `%s is not among the diseases; add it to "diseases"`, t.disease.Name())
			}
		}
		if slices.ContainsFunc(way, func(other term) bool { return t.covers(other) || other.covers(t) }) {
			c.fail(key, "one proof would meet two parts of %q; remove one, or name a disease for each", sanitize.Short(entry))
		}
		way = append(way, t)
	}
	return way
}

func (p *Policy) anyTerm(match func(term) bool) bool {
	return slices.ContainsFunc(p.ways, func(way []term) bool { return slices.ContainsFunc(way, match) })
}

func (p *Policy) acceptsKind(kind credential.Kind) bool {
	return p.anyTerm(func(t term) bool { return t.kind == kind })
}

// passAlone reports whether a boarding pass passes with no proof.
func (p *Policy) passAlone() bool {
	return slices.ContainsFunc(p.ways, func(way []term) bool { return len(way) == 1 && way[0].kind == kindPass })
}

// alwaysNeedsPass reports whether each way to pass has a boarding pass in it.
func (p *Policy) alwaysNeedsPass() bool {
	return !slices.ContainsFunc(p.ways, func(way []term) bool { return !slices.Contains(way, term{kind: kindPass}) })
}

func (p *Policy) acceptedText() string { return p.accepted.String() }

func (p *Policy) termText(t term) string {
	return humanize.List(mapStrings(p.requirements(t), Requirement.text), "or")
}

// waysText formats the ways to pass in short: "a vaccination, a test or a recovery".
func (p *Policy) waysText() string {
	ways := mapStrings(p.ways, func(way []term) string { return strings.Join(mapStrings(way, term.String), " with ") })
	return humanize.List(ways, "or")
}

func (p *Policy) acceptedKinds() (next []string) {
	for _, t := range slices.Concat(p.ways...) {
		next = appendUnique(next, string(t.kind))
	}
	return next
}
