package issuer

import (
	_ "embed" // for the page
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// Module is the side of a printed module in millimetres, which a kiosk's
// scanner reads easily.
const Module = 0.5

// How long the printed verdicts stay true. After the tests, the recovery expires first.
const (
	sheetLife = 140 * 24 * time.Hour
	testLife  = 60 * time.Hour
)

//go:embed sheet.html
var sheetPage string

type card struct {
	specimen.Sample
	Symbology, Note string
	Drawing         template.HTML
}

// WriteSheet writes a page to print, with each sample and its expected verdict.
func WriteSheet(to io.Writer, world *specimen.World) error {
	cards, err := cardsOf(world)
	if err != nil {
		return err
	}
	for i := range cards {
		symbol, err := specimen.Encode(cards[i].Text, cards[i].Symbology)
		if err != nil {
			return fmt.Errorf("%s: %w", cards[i].Name, err)
		}
		cards[i].Drawing = template.HTML(symbol.SVG(Module)) // it holds only numbers of our own
	}
	return template.Must(template.New("sheet").Parse(sheetPage)).Execute(to, map[string]any{
		"Made": world.Now.UTC().Format(time.DateOnly), "Until": world.Now.Add(sheetLife).UTC().Format(time.DateOnly),
		"Pages": slices.Collect(slices.Chunk(cards, 6)),
	})
}

// cardsOf adds to the samples the other symbologies, and a code in two parts.
func cardsOf(world *specimen.World) (cards []card, err error) {
	samples, err := world.Samples()
	if err != nil {
		return nil, err
	}
	for _, sample := range samples {
		c := card{Sample: sample, Symbology: specimen.QR}
		if strings.HasSuffix(sample.Name, "-test") {
			c.Note = "until " + world.Now.Add(testLife).UTC().Format("2006-01-02 15:04 UTC") + "; soon after, the test is too old"
		}
		cards = append(cards, c)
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
	for i, chunk := range specimen.Chunks(whole, 2) {
		c := card{Symbology: specimen.QR, Sample: specimen.Sample{
			Name: fmt.Sprintf("shc-part-%d", i+1), Title: fmt.Sprintf("SMART Health Card, part %d of 2", i+1), Text: chunk, Reason: credential.ReasonMoreNeeded,
		}}
		if i == 1 {
			c.Reason, c.Note = credential.ReasonOK, "within 30 seconds of part 1"
		}
		cards = append(cards, c)
	}
	return cards, err
}
