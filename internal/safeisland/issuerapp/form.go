package issuerapp

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"golang.org/x/text/unicode/norm"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/pipeline/healthcodes"
	"github.com/sealgate/sealgate/pipeline/credential"
)

const (
	// maxText is in characters. With it the fullest form still fits a split code.
	maxText  = 80
	maxDoses = 9
	// clockSkew is how far the operator's clock may be ahead.
	clockSkew = 5 * time.Minute
	// inPerson is the level of assurance of a holder whose document the operator has seen.
	inPerson = 2
)

// form is what an operator fills in.
type form struct {
	// Consent is the secret that recordConsent gave.
	Consent  string `json:"consent"`
	Family   string `json:"family"`
	Given    string `json:"given"`
	Born     string `json:"born"`
	Document string `json:"document"`
	Kind     string `json:"kind"`
	// At is when the sample was taken or the dose given, in RFC 3339.
	At string `json:"at"`

	Method string `json:"method"`
	Result string `json:"result"`

	Product string `json:"product"`
	Number  int    `json:"number"`
	Total   int    `json:"total"`
	Batch   string `json:"batch"`

	at, expires time.Time
	product     product
}

// product is a vaccine that the form offers.
type product struct {
	Name    string `json:"name"`
	Disease string `json:"disease"`
	Doses   int    `json:"doses"`
}

func products() (all []product) {
	for _, p := range healthcodes.New().Products() {
		all = append(all, product{p.Name, p.Disease.Name(), p.Doses})
	}
	slices.SortFunc(all, func(a, b product) int { return cmp.Or(cmp.Compare(a.Disease, b.Disease), cmp.Compare(a.Name, b.Name)) })
	return all
}

// cleanText normalises a value that may be empty, and returns what is wrong with it.
func cleanText(value *string) (fault string) {
	*value = strings.Join(strings.Fields(norm.NFC.String(*value)), " ")
	hidden := func(r rune) bool { // Persian and Indic names need the two joiners
		return r == utf8.RuneError || !unicode.IsGraphic(r) && r != '\u200c' && r != '\u200d'
	}
	switch {
	case utf8.RuneCountInString(*value) > maxText:
		return fmt.Sprintf("Use at most %d characters.", maxText)
	case strings.ContainsFunc(*value, hidden):
		return "It holds an invisible character. Type it again."
	}
	return ""
}

// validate normalises the form, and refuses it with a message for each field that is wrong.
func (f *form) validate(config *Config, now time.Time) error {
	faults := map[string]string{}
	require := func(field string, ok bool, fault string) {
		if !ok && faults[field] == "" {
			faults[field] = fault
		}
	}
	for field, value := range map[string]*string{"family": &f.Family, "given": &f.Given, "document": &f.Document, "batch": &f.Batch} {
		fault := cleanText(value)
		require(field, fault == "", fault)
	}
	require("family", f.Family != "", "Enter the family name, or the only name.")
	require("family", !strings.Contains(f.Family, "/"), "Write a space for the slash.")
	require("given", !strings.Contains(f.Given, "/"), "Write a space for the slash.")
	require("document", f.Document != "", "Enter the number of the passport or ID card.")

	validFor := config.TestValidFor
	switch f.Kind {
	case "test":
		require("method", f.Method == "PCR" || f.Method == "Antigen", "Choose the type of test.")
		require("result", f.Result == "negative" || f.Result == "positive", "Choose the result.")
	case "dose":
		all := products()
		if i := slices.IndexFunc(all, func(p product) bool { return p.Name == f.Product }); i >= 0 {
			f.product = all[i]
		}
		require("product", f.product.Name != "", "Choose the vaccine.")
		require("number", f.Number >= 1 && f.Number <= maxDoses, fmt.Sprintf("Enter a number from 1 to %d.", maxDoses))
		require("total", f.Total >= 1 && f.Total <= maxDoses, fmt.Sprintf("Enter a number from 1 to %d.", maxDoses))
		validFor = config.DoseValidFor
	default:
		faults["kind"] = "Choose a test or a dose."
	}

	at, err := time.Parse(time.RFC3339, f.At)
	require("at", err == nil && at.Year() > 2001, "Enter the date and the time.")
	require("at", !at.After(now.Add(clockSkew)), "It is in the future. Check it, and this device's clock.")
	if f.at = at; at.After(now) {
		f.at = now
	}
	f.expires = f.at.Add(validFor)
	require("at", f.expires.After(now.Add(time.Minute)), "It is so long ago that the credential would have expired.")
	born, err := time.Parse(time.DateOnly, f.Born)
	require("born", err == nil && born.Year() >= 1900, "Enter the date of birth.")
	require("born", faults["at"] != "" || born.Before(f.at.Add(14*time.Hour)), "It is after the test or the dose.") // in any time zone
	if len(faults) > 0 {
		return &refusal{http.StatusUnprocessableEntity, "Correct the marked fields.", faults}
	}
	return nil
}

// content returns a validated form as the credential with this identifier.
func (f *form) content(config *Config, id string, now time.Time) (issuer.Content, error) {
	type object = specimen.Object
	patient := object{"name": strings.TrimSuffix(f.Family+"/"+f.Given, "/"), "dob": f.Born, "idnumber": f.Document}
	subject := object{"issuedAt": config.Networks, "levelOfAssurance": inPerson}
	if f.Kind == "test" {
		lab := map[string]string{}
		for key, value := range map[string]string{"name": config.Name, "address": config.Address, "phone": config.Phone} {
			if value != "" {
				lab[key] = value
			}
		}
		result := map[string]string{"negative": "FREE", "positive": "POSITIVE"}[f.Result]
		subject["covidTestResult"] = object{"patient": patient, "lab": lab, "analysis": object{"date": f.at.Unix(), "type": f.Method, "result": result}}
	} else {
		subject["vaccinationCredential"] = object{"patient": patient, "vaccination": object{
			"disease": f.product.Disease, "product": f.Product, "dose_number": f.Number, "total_doses": f.Total,
			"batch": f.Batch, "date": f.at.Unix(), "center": config.Name, "country": config.Country,
		}}
	}
	claims, err := json.Marshal(object{"sub": f.Document, "uuid": id, "exp": f.expires.Unix(), "vc": object{"credentialSubject": subject}})
	if err != nil {
		return nil, err
	}
	return issuer.Read("the form", claims, credential.SafeIsland, now)
}
