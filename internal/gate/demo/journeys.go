package demo

import (
	"errors"
	"fmt"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// journey is one traveller's way through the gate, under a policy of its own. It is Journey in page/demo.js.
type journey struct {
	Name    string `json:"name"`
	Title   string `json:"title"`
	Summary string `json:"summary"`
	// Policy is the keys of the "policy" section.
	Policy string `json:"policy"`
	Steps  []step `json:"steps"`
}

// step is a scan, or what a person does at the turnstile.
type step struct {
	// Action is "scan", "override" or "walk".
	Action string `json:"action"`
	Label  string `json:"label"`
	Expect string `json:"expect"`
	Shown  *shown `json:"specimen,omitzero"`
}

// shown is a specimen, and how it is printed.
type shown struct {
	specimen.Sample
	// symbology is empty for a passport's lines, which are no barcode.
	symbology string
}

const yellowFeverPolicy = `diseases: [yellow-fever]
accept: [vaccination]
vaccination: {wait: 10d}
match_holder: {with: [boarding-pass]}
`

const visaPolicy = `accept: [visa]
visa: {states: [UT]}
`

// newJourneys signs the journeys' specimens. A gate holds a code while it waits for the next, so
// the traveller who is refused is not the one whose good card may still be held.
func newJourneys(world *specimen.World) ([]journey, error) {
	now := world.Now
	yellowCard := func(given string, daysAgo int) (string, error) {
		card := specimen.CurrentICVP(specimen.YellowFeverProduct, now.AddDate(0, 0, -daysAgo))
		card["n"] = specimen.FamilyName + " " + given
		return world.DCCSigner.ICVP(card, now.AddDate(0, 0, -1))
	}
	card, cardErr := yellowCard(specimen.GivenName, 60)
	recent, recentErr := yellowCard("BEN", 2)
	visa, visaErr := world.SealSigner.VDS(world.Visa().Seal())

	scan := func(name, what, text, symbology string, reason credential.Reason, expect string) step {
		sample := specimen.Sample{Name: "journey-" + name, Title: what, Text: text, Reason: reason}
		return step{"scan", "Scan " + what, expect, &shown{sample, symbology}}
	}
	walk := step{Action: "walk", Label: "Walk through", Expect: fmt.Sprintf("The turnstile locks again, as it would after %.0f seconds.", passWithin.Seconds())}
	return []journey{{
		"yellow-card", "Yellow card and boarding pass", "Anna is vaccinated against yellow fever.", yellowFeverPolicy, []step{
			scan("yellow-card", "Anna’s yellow card", card, specimen.QR, credential.ReasonMoreNeeded, "the card is genuine, and the gate asks whose it is."),
			scan("boarding-pass", "Anna’s boarding pass", specimen.BoardingPass(now), specimen.PDF417, credential.ReasonOK, "the names match, and the turnstile opens."),
			walk,
		},
	}, {
		"visa", "Visa and passport", "Anna has a visa with a digital seal from Utopia.", visaPolicy, []step{
			scan("visa", "Anna’s visa", visa, specimen.DataMatrix, credential.ReasonMoreNeeded, "a seal can be copied, so the gate asks for the passport."),
			scan("passport", "Anna’s passport", specimen.Passport, "", credential.ReasonOK, "number, name and birth date match, and the turnstile opens."),
			walk,
		},
	}, {
		"override", "Refusal and override", "Ben is refused, but has a medical exemption.", yellowFeverPolicy, []step{
			scan("recent-card", "Ben’s yellow card", recent, specimen.QR, credential.ReasonPolicy, "the dose is two days old, and counts only after ten."),
			{Action: "override", Label: "Override as the agent", Expect: "The turnstile opens once. The record gives the reason, and not Ben’s name."},
			walk,
		},
	}}, errors.Join(cardErr, recentErr, visaErr)
}
