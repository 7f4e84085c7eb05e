package pipeline_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust"
)

func TestAuthenticate(t *testing.T) {
	now := time.Now()
	w, err := specimen.NewWorld(now)
	if err != nil {
		t.Fatal(err)
	}
	document, _ := w.DIDKey.Document()
	trusted, _, err := trust.New(trust.File{Name: "did.json", Data: document})
	if err != nil {
		t.Fatal(err)
	}
	firstDose, _ := w.DIDKey.JWT(w.DIDKey.Vaccination(1, 2, now.AddDate(0, 0, -1), now.AddDate(1, 0, 0)))
	expired, _ := w.DIDKey.JWT(w.DIDKey.Vaccination(2, 2, now.AddDate(0, 0, -60), now.AddDate(0, 0, -3)))
	parts := specimen.Frames(firstDose, 3)
	for _, c := range []struct {
		name, text, code string
		reason           credential.Reason
		signed           bool
	}{
		{"whatever the policy says", firstDose + "\r\n", firstDose, "", true},
		{"a series", strings.Join(parts, "\n"), firstDose, "", true},
		{"a part", parts[0], "", credential.ReasonMoreNeeded, false},
		{"expired", expired, expired, credential.ReasonExpired, true},
		{"no code", "hello", "hello", credential.ReasonUnsupported, false},
	} {
		got, err := pipeline.Authenticate(t.Context(), []byte(c.text), pipeline.Basis{Trust: trusted, Policy: policy.Default()}, now)
		var reason credential.Reason
		if fault, ok := errors.AsType[*credential.Fault](err); ok {
			reason = fault.Reason
		}
		if reason != c.reason || string(got.Code) != c.code || (got.Credential != nil) != c.signed || (got.Progress != nil) != (reason == credential.ReasonMoreNeeded) {
			t.Errorf("%s: %+v, %v", c.name, got, err)
		}
	}
}
