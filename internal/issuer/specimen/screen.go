package specimen

import (
	"fmt"
	"time"

	"github.com/sealgate/sealgate/pipeline/credential"
)

// ScreenSamples returns codes for the states of the traveller's screen that Samples
// does not reach: a refusal by the policy, and a code in several parts.
func (w *World) ScreenSamples() ([]Sample, error) {
	var all samples
	all.add(credential.DCC, "old-test", "EU DCC, a test five days old", credential.ReasonPolicy)(
		w.DCCSigner.DCC(DCCTest(w.daysAgo(5)), w.Now.Add(-time.Hour), w.Now.AddDate(1, 0, 0)))
	card, err := w.CardKey.SHC(w.Card("parts"))
	for i, part := range Chunks(card, 3) {
		title := fmt.Sprintf("SMART Health Card, part %d of 3", i+1)
		all.add(credential.SHC, fmt.Sprintf("part-%d", i+1), title, credential.ReasonMoreNeeded)(part, err)
	}
	return all.list, all.err
}
