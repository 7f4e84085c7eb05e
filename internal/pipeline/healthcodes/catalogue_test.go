package healthcodes

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/pipeline/credential"
)

func exported(id, status, fullName, brand string) string {
	return fmt.Sprintf(`{"ProductDetails": {"Identification": {"Id": %q}, "Status": %q,
		"VaccineDetails": {"VaccineName": {"FullName": %q, "AbbreviatedName": null, "CommercialName": %q}}}}`, id, status, fullName, brand)
}

func export(products ...string) []byte {
	return []byte("\ufeff" + `{"FinishedVaccineProducts": [` + strings.Join(products, ",\r\n") + "]}")
}

func TestWHOExport(t *testing.T) {
	got, err := parseWHOExport(export(
		exported("a", "Prequalified", "Yellow fever vaccine (live attenuated)", "Any"),
		exported("b", "Prequalified", "Diphtheria, tetanus, pertussis, hepatitis B, poliomyelitis (inactivated) and Haemophilus influenzae b", "Hexa"),
		exported("c", "Prequalified", "Haemophilus influenzae type b", "Yellow fever"),
		exported("d", "Prequalified", "COVID-19 vaccine", "Comirnaty"),
		exported("e", "Withdrawn: Was Prequalified", "Yellow fever vaccine", "Any"),
	))
	if want := map[string]string{"a": "yellow-fever", "b": "polio", "c": "other", "d": "comirnaty"}; err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	one := exported("a", "Prequalified", "BCG", "")
	for says, data := range map[string][]byte{
		"cut short": export(one)[:60], "no prequalified product": []byte("{}"),
		"two different vaccines": export(one, exported("a", "Prequalified", "Yellow fever", "")),
	} {
		if _, err := parseWHOExport(data); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestListed(t *testing.T) {
	table := New()
	// Configurations that are older than the catalogue name its codes themselves.
	if err := table.Extend("Hexa", Polio, 3, []string{"XM0LT9"}); err != nil {
		t.Fatal(err)
	}
	if err := table.Extend("yellow-fever", "", 0, []string{"Stamaril", "Local YF"}); err != nil {
		t.Fatal(err)
	}
	for product, want := range map[string]Disease{
		"a3K3X000006MihuUAC": YellowFever, "a3K3X000006MihxUAC": Other, "XM3418": YellowFever, "XM9JP8": Polio, "XM0LT9": Polio,
		"DiphtheriaTetanusPertussProductf4177b409d09d83e48630717437c5aea": Polio, "Hexa": Polio, "stamaril": YellowFever, "Local YF": YellowFever,
		"yellow fever": "", "YF-Vax": "", "37": "", "1D47": "", "not XM0N24": "", "XM0000": "", "a3K3X000006MihUUAC": "", "": "",
		"YellowFeverProduct00000000000000000000000000000000": "",
	} {
		dose := &credential.Dose{Vaccine: product}
		if listed := table.Listed(dose); listed != (want != "") || listed && table.Vaccine(dose).Disease != want {
			t.Errorf("%q: listed %v, against %q", product, listed, table.Vaccine(dose).Disease)
		}
	}
}

func FuzzWHOExport(f *testing.F) {
	f.Add(export(exported("a", "Prequalified", "COVID-19 vaccine", "Comirnaty")))
	f.Fuzz(func(t *testing.T, data []byte) {
		products, _ := parseWHOExport(data)
		for id, meaning := range products {
			if err := New().AddWHOProduct(id, meaning); err != nil {
				t.Error(err)
			}
		}
	})
}
