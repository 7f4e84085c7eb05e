package pipeline_test

import (
	"context"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/pipelinetest"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

const specimenPass = "M1SPECIMEN/ANNA       EABC123 FRAJFKLH 0400 032Y012A0025 100"

func worldThatAsksForAPass(t *testing.T) *pipelinetest.World {
	w := pipelinetest.NewWorld(t)
	w.Basis.Policy = must(policy.New(policy.Config{MatchHolder: policy.HolderConfig{With: []string{policy.NextBoardingPass}}}))
	return w
}

func TestAProofThatDoesNotVerifyDropsANamesakes(t *testing.T) {
	w, son := worldThatAsksForAPass(t), vaccinated()
	son["dob"] = "2010-03-04"
	untrusted := must(must(specimen.NewWorld(now)).DCCSigner.DCC(son, daysAgo(1), now.AddDate(1, 0, 0)))
	got := play(t, newLane(w), scanOf(w.DCC(vaccinated())), scanOf(untrusted), scanOf(specimenPass))
	if got[1].Reason != credential.ReasonUnknownSigner || got[2].Result != credential.Pending {
		t.Errorf("the son got %s, and then %s", got[1].Reason, got[2].Result)
	}
}

func TestAUseAtAnotherGateIsRedAtOnce(t *testing.T) {
	w := worldThatAsksForAPass(t)
	lane, asked := newLane(w), 0
	lane.CheckElsewhere = func(context.Context, [32]byte) error {
		if asked++; asked == 1 {
			return credential.Faultf(credential.ReasonAlreadyUsed, "used")
		}
		return nil
	}
	got := play(t, lane, scanOf(w.DCC(vaccinated())), scanOf(specimenPass), scanOf(w.DCC(vaccinated())))
	if got[0].Reason != credential.ReasonAlreadyUsed || got[1].Result != credential.Pending || got[2].Result != credential.Green {
		t.Errorf("got %s, %s and %s", got[0].Reason, got[1].Reason, got[2].Reason)
	}
	if asked != 2 {
		t.Errorf("%d checks; a green needs only its claim", asked)
	}
}
