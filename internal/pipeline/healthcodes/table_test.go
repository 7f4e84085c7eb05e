package healthcodes_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/pipeline/credential"
)

func TestVaccine(t *testing.T) {
	table := healthcodes.New()
	// Each dose is "disease;vaccine;product;maker", and each answer the disease
	// and the product that decides the number of doses.
	for fields, want := range map[string]string{
		"840539006;1119349007;EU/1/20/1528;ORG-100030215": "covid-19 comirnaty",
		"RA01.0;XM68M6;Pfizer Comirnaty;":                 "covid-19 comirnaty",
		"RA01.0;XM68M6;AstraZeneca Vaxzevria;":            "covid-19 vaxzevria",
		"ra01.0; XM8NQ0;;":                                "covid-19 comirnaty",
		"RA01.0;XM0GQ8;COVID-19 Vaccine Moderna;":         "covid-19 spikevax",
		"RA01.0;XM68M6;Johnson & Johnson;":                "covid-19 janssen",
		"RA01.0;XM68M6;Covishield (ChAdOx1_nCoV-19);":     "covid-19 covishield",
		"RA01.0;XM68M6;Sinopharm WIBP-CorV;":              "covid-19 wibp-corv",
		"RA01.0;XM68M6;Sinovac;":                          "covid-19 coronavac",
		"RA01.0;;Gam-COVID-Vac;":                          "covid-19 sputnik-v",
		";;Comirnaty®;":                                   "covid-19 comirnaty",
		";;COVID19;MODERNA":                               "covid-19 spikevax",
		";;COVID-19;Pfizer-BioNTech":                      "covid-19 comirnaty",
		";;212;":                                          "covid-19 janssen",
		";212;;":                                          "covid-19 janssen",
		";;CVX 207;":                                      "covid-19 spikevax",
		";;http://hl7.org/fhir/sid/cvx|211;":              "covid-19 nuvaxovid",
		";;213;":                                          "covid-19",
		"COVID19;1119349007 | COVID-19 mRNA vaccine;COMIRNATY concentrate for dispersion for injection;Pfizer BioNTech": "covid-19 comirnaty",

		";;Sputnik Light;Gamaleya":                            "covid-19 sputnik-light",
		";;COVID19;Gamaleya":                                  "covid-19 sputnik-v",
		";;Sputnik Light / Sputnik V;":                        "covid-19 sputnik-v",
		"RA01.0;;Sputnik;":                                    "covid-19 sputnik-v",
		"RA01.0;XM5QM6;Sputnik V;":                            "covid-19 sputnik-v",
		"RA01.0;XM6QV1;Pfizer;":                               "covid-19 comirnaty",
		"RA01.0;;Janssen or Moderna;":                         "covid-19 spikevax",
		"RA01.0;;Jcovden Abdala;":                             "covid-19 abdala",
		"RA01.0;;Lot 212;":                                    "covid-19",
		";;JANSSEN;JOHNSON & JOHNSON":                         "covid-19 janssen",
		";;Pfizer-BioNTech;":                                  "covid-19 comirnaty",
		";;Pfizer Prevnar;":                                   "unknown",
		";XM9999;Pfizer;":                                     "unknown",
		";;Bharat Biotech;":                                   "unknown",
		"RA01.0;;Moderna (half dose, 50 µg);":                 "covid-19 spikevax",
		"RA01.0;XM68M6;Janssen-Cilag COVID Vaccine;":          "covid-19 janssen",
		"RA01.0;XM68M6;Pfizer Comirnaty Biv BA.1;":            "covid-19 comirnaty",
		"RA01.0;XM68M6;AstraZeneca Covishield;":               "covid-19 covishield",
		"RA01;XM0GQ8;Takeda/Moderna Intramuscular Injection;": "covid-19 spikevax",
		"RA01;XM0GQ8;コミナティ筋注;":                                "covid-19 comirnaty",
		"RA01.0;;Bharat iNCOVACC;":                            "covid-19",
		";;Comirnaty 3 micrograms/dose;":                      "covid-19 comirnaty-infant",
		"RA01.0;;Pfizer-BioNTech (6m-4y);":                    "covid-19 comirnaty-infant",
		";COVID-19 mRNA, 3 μg;EU/1/20/1528;":                  "covid-19 comirnaty-infant",
		";;Comirnaty 30 mcg/0.3 mL;":                          "covid-19 comirnaty",
		";;Spikevax for infants;":                             "covid-19 spikevax",
		";;Pfizer infant;":                                    "unknown",
		";;520;":                                              "covid-19 comirnaty",
		";;517;":                                              "covid-19 corbevax",
		"RA01.0;XM68M6;Zabdeno;Janssen":                       "covid-19",
		"RA01.0;XM68M6;Janssen Ebola;":                        "unknown",
		";;PREVNAR 13;PFIZER":                                 "unknown",
		";;;JANSSEN":                                          "unknown",
		";;FLU;MODERNA":                                       "influenza",
		"J10;;Comirnaty;":                                     "unknown",
		"1D47;;Comirnaty;":                                    "unknown",
		"1D47;XM0N24;1;HIPRA":                                 "yellow-fever yellow-fever",
		";;Stamaril;Sanofi Pasteur":                           "yellow-fever yellow-fever",
		";;YellowFeverProduct" + hash + ";":                   "yellow-fever yellow-fever",
		";PolioVaccineOralOPVTrivaProduct" + hash + ";;":      "unknown",
		";a3K3X000006MihtUAC;;":                               "polio polio",
		";;DiphtheriaTetanusProduct" + hash + ";":             "unknown",
	} {
		f := strings.Split(fields, ";")
		v := table.Vaccine(&credential.Dose{Disease: f[0], Vaccine: f[1], Product: f[2], Maker: f[3]})
		got := string(v.Disease)
		if p := v.Product(); p != nil {
			got += " " + p.ID
		}
		if got != want {
			t.Errorf("%q is %q, want %q", fields, got, want)
		}
	}
}

const hash = "d2c75a15ed309658b3968519ddb31690"

func TestEveryCodeOfTheEUIsKnown(t *testing.T) {
	var sets map[string][]string
	if err := json.Unmarshal(testkit.ReadShared(t, "testdata/rules/valueSets.json"), &sets); err != nil {
		t.Fatal(err)
	}
	table := healthcodes.New()
	if len(sets["vaccines-covid-19-names"]) == 0 {
		t.Fatal("no products in the value sets")
	}
	for _, code := range sets["vaccines-covid-19-names"] {
		if v := table.Vaccine(&credential.Dose{Product: code}); len(v.Products) != 1 {
			t.Errorf("the product %s has %d meanings", code, len(v.Products))
		}
	}
	for _, code := range sets["sct-vaccines-covid-19"] {
		if v := table.Vaccine(&credential.Dose{Vaccine: code}); v.Disease != healthcodes.COVID19 {
			t.Errorf("the vaccine %s is against %s", code, v.Disease)
		}
	}
}

func TestEveryProductIsFoundByItsOwnNames(t *testing.T) {
	table := healthcodes.New()
	for _, p := range table.Products() {
		if table.Product(p.ID) != p || table.Product(strings.ToUpper(p.Name)) != p {
			t.Errorf("%s is not found by its id and name", p.ID)
		}
		if v := table.Vaccine(&credential.Dose{Disease: p.Disease.Name(), Product: p.Name}); len(v.Products) != 1 || v.Product() != p {
			t.Errorf("a dose of %q is read as %v", p.Name, v.Product())
		}
		if v := table.Vaccine(&credential.Dose{Product: p.EU, Vaccine: p.EUType, Maker: p.EUMaker}); p.EU != "" && (len(v.Products) != 1 || v.Product().EU != p.EU) {
			t.Errorf("%s is not found by its EU codes", p.ID)
		}
	}
}

func TestTests(t *testing.T) {
	for text, want := range map[string]healthcodes.Method{
		"LP6464-4": healthcodes.Molecular, "molecular(PCR)": healthcodes.Molecular, "molecular(other)": healthcodes.Molecular,
		"rt-pcr": healthcodes.Molecular, "SARS-CoV-2 and flu A/B PCR": healthcodes.Molecular, "94500-6": healthcodes.Molecular, "http://loinc.org|94558-4": healthcodes.Antigen,
		"lp217198-3": healthcodes.Antigen, "Rapid Antigen Test": healthcodes.Antigen, "antibody": healthcodes.Antibody,
		"94559-2": healthcodes.Molecular, "94505-5": healthcodes.Antibody, "94660-8": "",
		"Rapid immunoassay IgG": healthcodes.Antibody, "PCR or antigen": "", "Virolens": "", "rapid": "", "": "",
	} {
		if got, _ := healthcodes.TestMethod(text); got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
	for text, want := range map[string]healthcodes.Outcome{
		"260415000": healthcodes.Negative, "Not detected": healthcodes.Negative, "260415000 | not detected": healthcodes.Negative,
		"FREE": healthcodes.Negative, "detected": healthcodes.Positive, "abnormal": healthcodes.Positive,
		"260415000 | Detected": healthcodes.Positive, "void | negative": healthcodes.Unclear, "not negative": healthcodes.Unclear, "": healthcodes.Unclear,
	} {
		if got := healthcodes.TestOutcome(text); got != want {
			t.Errorf("%q is %d, want %d", text, got, want)
		}
	}
}

func FuzzVaccine(f *testing.F) {
	f.Add("RA01.0", "Sputnik Light|x", "Gamaleya")
	f.Add("", "YellowFeverProduct"+hash, "")
	table := healthcodes.New()
	f.Fuzz(func(t *testing.T, disease, product, maker string) {
		healthcodes.TestMethod(product)
		v := table.Vaccine(&credential.Dose{Disease: disease, Product: product, Maker: maker})
		for _, p := range v.Products {
			if p.Disease != v.Disease {
				t.Errorf("%s is taken to be against %s", p.ID, v.Disease)
			}
		}
	})
}
