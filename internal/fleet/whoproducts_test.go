package fleet

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/pipeline/policydata"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/policy"
)

func TestWHOsExportTravelsWithThePolicy(t *testing.T) {
	const id = "a3K3X000006NewxUAC"
	config := policy.Config{Diseases: []string{"yellow-fever"}, Accept: []string{"vaccination"}, WHOProducts: filepath.Join(t.TempDir(), "prequal.json")}
	export := `{"FinishedVaccineProducts": [{"ProductDetails": {"Identification": {"Id": "` + id + `"}, "Status": "Prequalified",
		"VaccineDetails": {"VaccineName": {"FullName": "Yellow fever vaccine (live attenuated)"}}}}]}`
	if err := os.WriteFile(config.WHOProducts, []byte(export), 0o644); err != nil {
		t.Fatal(err)
	}
	own, err := policy.New(config)
	if err != nil {
		t.Fatal(err)
	}
	data, err := policydata.Encode(config, nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(config.WHOProducts); err != nil {
		t.Fatal(err)
	}
	received, err := DecodePolicy(data)
	if err != nil || received.Version() != own.Version() {
		t.Fatal("the gate's policy is not the hub's", err)
	}
	card := &credential.Credential{
		Format: credential.ICVP, Kind: credential.KindVaccination, Holder: credential.Holder{Name: "ANNA SPECIMEN"},
		Doses: []credential.Dose{{Vaccine: id, Product: id, Date: credential.Day(2020, 1, 1)}},
	}
	if d := received.Judge(nil, card, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)); d.Result != credential.Green {
		t.Errorf("got %+v", d)
	}
}
