package healthcodes

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
	"github.com/sealgate/sealgate/pipeline/credential"
)

// catalogueKey ignores letter case, except in the opaque ids of 18 characters, where it tells products apart.
func catalogueKey(id string) string {
	if len(id) == 18 {
		return id
	}
	return strings.ToUpper(id)
}

func (t *Table) addBuiltInCatalogue() {
	add := func(disease Disease, ids string) {
		meaning, _ := t.catalogueEntry(string(disease))
		for id := range strings.FieldsSeq(ids) {
			t.catalogue[catalogueKey(id)] = meaning
		}
	}
	for disease, ids := range whoProducts {
		add(disease, ids)
	}
	add(Polio, polioCombinations)
}

// catalogueEntry returns the meaning of a product's id, a disease's id, or Other.
func (t *Table) catalogueEntry(name string) (match, bool) {
	for _, p := range t.products {
		if p.ID == name {
			return match{brands: []*Product{p}, disease: p.Disease, listed: true}, true
		}
	}
	disease := Disease(name)
	return match{disease: disease, listed: true}, disease == Other || slices.Contains(Diseases(), disease)
}

// AddWHOProduct adds an id to WHO's catalogue, with a meaning as ReadWHOExport gives it.
// An id that is already there keeps its meaning.
func (t *Table) AddWHOProduct(id, meaning string) error {
	entry, ok := t.catalogueEntry(meaning)
	if !ok {
		return fmt.Errorf("%q is unknown; write the id of a product or a disease, such as yellow-fever, or %s", sanitize.Short(meaning), string(Other))
	}
	if _, known := t.catalogue[catalogueKey(id)]; !known {
		t.catalogue[catalogueKey(id)] = entry
	}
	return nil
}

// Listed reports whether a dose names its product in a way that an ICVP may: by an id in WHO's
// catalogue, by an ICD-11 vaccine code, or as the operator has added it.
func (t *Table) Listed(dose *credential.Dose) bool {
	return t.listedField(dose.Vaccine) || t.listedField(dose.Product)
}

func (t *Table) listedField(text string) bool {
	for part := range strings.SplitSeq(text, "|") {
		key := normalize(part)
		_, known := t.terms[key]
		if isICD11 := known && len(key) == 6 && strings.HasPrefix(key, "XM"); isICD11 || t.operatorTerms[key] {
			return true
		}
	}
	return t.lookup(text).listed
}

// ReadWHOExport reads WHO's JSON export of prequalified vaccines. For each product's id it returns
// the id of a built-in product or of a disease, or Other.
func ReadWHOExport(path string) (map[string]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; name a file that this user can read", path, textfile.Cause(err))
	}
	defer file.Close()
	data, err := limits.ReadAll(file, -1, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; name WHO's JSON export of prequalified vaccines", path, textfile.Cause(err))
	}
	products, err := parseWHOExport(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; get WHO's JSON export of prequalified vaccines again", path, err)
	}
	return products, nil
}

type vaccineName struct{ FullName, AbbreviatedName, CommercialName string }

func parseWHOExport(data []byte) (map[string]string, error) {
	var export struct {
		FinishedVaccineProducts []struct {
			ProductDetails struct {
				Identification struct {
					ID string `json:"Id"`
				}
				Status         string
				VaccineDetails struct{ VaccineName vaccineName }
			}
		}
	}
	if err := json.Unmarshal(textfile.Clean(data), &export); err != nil {
		return nil, errors.New("it is damaged, cut short, or not JSON in the form of WHO's export")
	}
	t, products := New(), map[string]string{}
	for _, entry := range export.FinishedVaccineProducts {
		p := &entry.ProductDetails
		id, name := strings.TrimSpace(p.Identification.ID), p.VaccineDetails.VaccineName
		if id == "" || name == (vaccineName{}) || p.Status != "" && !strings.EqualFold(p.Status, "Prequalified") {
			continue
		}
		meaning := t.meaningOf(name)
		if earlier, twice := products[id]; twice && earlier != meaning {
			return nil, fmt.Errorf("it lists %q as two different vaccines", sanitize.Short(id))
		}
		products[id] = meaning
	}
	if len(products) == 0 {
		return nil, errors.New(`it has no prequalified product under "FinishedVaccineProducts"`)
	}
	return products, nil
}

// meaningOf reads the disease from a vaccine's generic names. A combination that includes polio counts for polio.
func (t *Table) meaningOf(name vaccineName) string {
	generic := strings.ToUpper(name.FullName + " " + name.AbbreviatedName)
	if strings.Contains(generic, "POLIO") || strings.Contains(generic, "IPV") || strings.Contains(generic, "OPV") {
		return string(Polio)
	}
	switch disease := t.lookupPart(generic).disease; {
	case name.AbbreviatedName == "YF":
		return string(YellowFever)
	case disease == "" || disease == Unknown:
		return string(Other)
	default:
		if brands := t.lookupPart(name.CommercialName).brands; len(brands) == 1 && brands[0].Disease == disease {
			return brands[0].ID
		}
		return string(disease)
	}
}
