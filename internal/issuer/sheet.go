package issuer

import (
	"context"
	_ "embed" // for the page
	"fmt"
	"html/template"
	"io"
	"maps"
	"slices"
	"sort"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/trust/fileset"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

// Module is the side of a printed module in millimetres, which a kiosk's
// scanner reads easily.
const Module = 0.5

// sheetLife is how long the printed verdicts stay true, unless a card says otherwise.
const sheetLife = 140 * 24 * time.Hour

//go:embed sheet.html
var sheetPage string

type card struct {
	specimen.Sample
	Symbology, Note string
	Drawing         template.HTML
	// Until is the last hour at which the verdict holds, or zero if that is past the sheet's life.
	Until time.Time
	// before has the codes that must be shown first.
	before []string
}

// WriteSheet writes a page to print, with each sample and its verdict under a policy.
// It warns if the policy lets none of them pass.
func WriteSheet(ctx context.Context, to io.Writer, world *specimen.World, rules *policy.Policy) (warnings []string, err error) {
	cards, err := judgedCards(ctx, world, rules)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(cards, func(c card) bool { return c.Result() == credential.Green }) {
		warnings = append(warnings, `no specimen is green under this policy; make one that is with "sealgate issue --pki"`)
	}
	for i := range cards {
		symbol, err := specimen.Encode(cards[i].Text, cards[i].Symbology)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", cards[i].Name, err)
		}
		cards[i].Drawing = template.HTML(symbol.SVG(Module)) // it holds only numbers of our own
	}
	return warnings, template.Must(template.New("sheet").Parse(sheetPage)).Execute(to, map[string]any{
		"Made": world.Now.UTC().Format(time.DateOnly), "Until": world.Now.Add(sheetLife).UTC().Format(time.DateOnly),
		"Policy": rules.Version(), "Accepts": rules.Describe()[0],
		"Pages": slices.Collect(slices.Chunk(cards, 4)),
	})
}

// judgedCards returns the cards with the policy's verdicts. A code that is not valid keeps the
// reason that it was made for, so that the sheet also tests the gate's verification.
func judgedCards(ctx context.Context, world *specimen.World, rules *policy.Policy) ([]card, error) {
	cards, err := cardsOf(world)
	if err != nil {
		return nil, err
	}
	files, err := world.TrustFiles()
	if err != nil {
		return nil, err
	}
	var sets []fileset.Set
	for _, name := range slices.Sorted(maps.Keys(files)) {
		sets = append(sets, fileset.InMemory(name, files[name]))
	}
	snapshot, _, err := fileset.Load(sets...)
	if err != nil {
		return nil, err
	}
	j := sheetJudge{pipeline.Basis{Trust: (*trust.Snapshot)(snapshot), Policy: rules, TimeGiven: true}, world.Now, world.EmergencyZone()}
	var waiting []int
	for i := range cards {
		if c := &cards[i]; c.Reason == credential.ReasonOK || c.Reason == credential.ReasonPolicy {
			if j.judge(ctx, c); c.Reason == credential.ReasonMoreNeeded {
				waiting = append(waiting, i)
			}
		}
	}
	if sequel, ok := j.sequel(ctx, cards, waiting); ok {
		cards = append(cards, sequel)
	}
	return cards, nil
}

type sheetJudge struct {
	basis     pipeline.Basis
	now       time.Time
	emergency specimen.Zone
}

func (j sheetJudge) verdict(ctx context.Context, c *card, hours int) pipeline.Verdict {
	var codes [][]byte
	for _, text := range append(slices.Clip(c.before), c.Text) {
		codes = append(codes, []byte(text))
	}
	return pipeline.VerifyAll(ctx, codes, j.basis, j.now.Add(time.Duration(hours)*time.Hour))
}

// judge sets a card's reason, and how long that holds.
func (j sheetJudge) judge(ctx context.Context, c *card) {
	const life = int(sheetLife / time.Hour)
	first := j.verdict(ctx, c, 0)
	changed := func(hours int) bool {
		v := j.verdict(ctx, c, hours)
		return v.Reason != first.Reason || v.Rule != first.Rule
	}
	if c.Reason = first.Reason; changed(life) {
		c.Until = j.now.Add(time.Duration(sort.Search(life, changed)-1) * time.Hour).UTC()
	}
}

// sequel returns a card that is green after one of the waiting ones, for a policy that asks for two codes.
func (j sheetJudge) sequel(ctx context.Context, cards []card, waiting []int) (card, bool) {
	pass := specimen.Sample{Title: "Boarding pass", Text: specimen.BoardingPass(j.now.In(j.basis.Policy.Zone()))}
	seconds := []specimen.Sample{pass, {Title: "A passport's two lines", Text: specimen.Passport}}
	upper, lower := j.emergency.Lines(36)
	seconds = append(seconds, specimen.Sample{Title: "An emergency document's two lines", Text: upper + "\n" + lower})
	for _, i := range waiting {
		if cards[i].before == nil {
			seconds = append(seconds, cards[i].Sample)
		}
	}
	for _, i := range waiting {
		for _, second := range seconds {
			c := card{Sample: second, Symbology: specimen.QR, before: []string{cards[i].Text}, Note: "straight after “" + cards[i].Title + "”"}
			if second.Text == pass.Text {
				c.Symbology = specimen.PDF417
			}
			if j.verdict(ctx, &c, 0).Result == credential.Green {
				c.Name = "second-code"
				j.judge(ctx, &c)
				return c, true
			}
		}
	}
	return card{}, false
}

// cardsOf adds to the samples today's yellow cards, the seals, the other symbologies, and a code in two parts.
func cardsOf(world *specimen.World) (cards []card, err error) {
	samples, err := world.Samples()
	if err != nil {
		return nil, err
	}
	yellow, err := world.YellowCards()
	if err != nil {
		return nil, err
	}
	for _, sample := range slices.Concat(samples, yellow) {
		cards = append(cards, card{Sample: sample, Symbology: specimen.QR})
	}
	seals, err := world.Seals()
	if err != nil {
		return nil, err
	}
	for _, sample := range seals {
		cards = append(cards, card{Sample: sample, Symbology: specimen.DataMatrix})
	}
	for _, symbology := range []string{specimen.Aztec, specimen.DataMatrix} {
		text, err := world.BarcodeSigner.VDSNC(specimen.VDSNCVaccination(world.Now.AddDate(1, 0, 0), world.Now.AddDate(0, 0, -81), world.Now.AddDate(0, 0, -60)))
		if err != nil {
			return nil, err
		}
		sample := specimen.Sample{Name: "vds-nc-" + symbology, Title: "ICAO VDS-NC, genuine vaccination", Text: text, Reason: credential.ReasonOK}
		cards = append(cards, card{Sample: sample, Symbology: symbology})
	}
	whole, err := world.CardKey.SHC(world.Card("chunked"))
	chunks := specimen.Chunks(whole, 2)
	for i, chunk := range chunks {
		c := card{Symbology: specimen.QR, before: chunks[:i], Sample: specimen.Sample{
			Name: fmt.Sprintf("shc-part-%d", i+1), Title: fmt.Sprintf("SMART Health Card, part %d of 2", i+1), Text: chunk, Reason: credential.ReasonMoreNeeded,
		}}
		if i == 1 {
			c.Reason, c.Note = credential.ReasonOK, "straight after part 1"
		}
		cards = append(cards, c)
	}
	return cards, err
}
