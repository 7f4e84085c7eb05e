package policy

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/text/textfile"
)

// Config is the "policy" section of a gate's configuration, which
// docs/reference/policy.md describes. A field left at its zero value has its default.
type Config struct {
	// File names a file that holds the whole policy. Validate replaces the Config with its content.
	// The word "default" asks for the default policy.
	File string `yaml:"file" path:"" bare:"" words:"default"`

	TimeZone string   `yaml:"time_zone"`
	Diseases []string `yaml:"diseases"`
	// Accept lists the ways to pass, such as "vaccination and test".
	Accept         []string             `yaml:"accept"`
	Issuers        IssuerConfig         `yaml:"issuers"`
	Exempt         ExemptConfig         `yaml:"exempt" blank:"ok"`
	Vaccination    VaccinationConfig    `yaml:"vaccination"`
	Test           TestConfig           `yaml:"test"`
	Recovery       RecoveryConfig       `yaml:"recovery"`
	Visa           VisaConfig           `yaml:"visa"`
	TravelDocument TravelDocumentConfig `yaml:"travel_document"`
	// Products extends the built-in table of vaccines.
	Products []ProductConfig `yaml:"products"`
	// WHOProducts is a copy of WHO's export of prequalified vaccines, which extends the built-in catalogue.
	WHOProducts string `yaml:"who_products" path:""`
	// WHOProductIDs gives, for ids in WHO's catalogue, the product or the disease. A hub sends WHOProducts so.
	WHOProductIDs map[string]string `yaml:"who_product_ids"`
	NationalRules NationalConfig    `yaml:"national_rules"`
	MatchHolder   HolderConfig      `yaml:"match_holder"`
	// Timeout is how long the gate waits for a traveller's next code.
	Timeout time.Duration `yaml:"timeout"`
	// ReuseAfter is how long a proof that opened the gate is refused. The
	// caller enforces it, on the proofs in Decision.Used.
	ReuseAfter time.Duration `yaml:"reuse_after"`

	// Cases are tried in order. The first that fits replaces the keys that it names.
	Cases []CaseConfig `yaml:"cases"`
	// AirportLists gives names to lists of airports and countries, for a case's "from" and "to".
	AirportLists map[string][]string `yaml:"airport_lists"`
	// AirportsFile is OurAirports' airports.csv, which gives each airport's country.
	AirportsFile string `yaml:"airports_file" path:""`
	// AirportCountries lists airports by country. It adds to AirportsFile, and corrects it.
	AirportCountries map[string][]string `yaml:"airport_countries"`

	// airports is the content of AirportsFile, so that a reload notices an edited file.
	airports map[string]string
	// alone is set while a file that holds only a policy is read.
	alone bool
	// isDefault is set by "policy: default".
	isDefault bool
}

// CaseConfig is the rules for some travellers. A nil field is taken from the policy, and any other
// replaces the whole of that key.
type CaseConfig struct {
	Name string     `yaml:"name" required:""`
	When WhenConfig `yaml:"when" required:""`

	Diseases       []string              `yaml:"diseases"`
	Accept         []string              `yaml:"accept"`
	Issuers        *IssuerConfig         `yaml:"issuers"`
	Exempt         *ExemptConfig         `yaml:"exempt" blank:"ok"`
	Vaccination    *VaccinationConfig    `yaml:"vaccination"`
	Test           *TestConfig           `yaml:"test"`
	Recovery       *RecoveryConfig       `yaml:"recovery"`
	Visa           *VisaConfig           `yaml:"visa"`
	TravelDocument *TravelDocumentConfig `yaml:"travel_document"`
	NationalRules  *NationalConfig       `yaml:"national_rules"`
	MatchHolder    *HolderConfig         `yaml:"match_holder"`
}

// WhenConfig says whom a case is for. All that it names must fit.
type WhenConfig struct {
	// From and To list airports, two-letter countries and names from AirportLists.
	From        []string `yaml:"from"`
	To          []string `yaml:"to"`
	Flights     []string `yaml:"flights"`
	Nationality []string `yaml:"nationality"`
	// Since and Until are days or times, in the policy's zone. Both count.
	Since string `yaml:"since"`
	Until string `yaml:"until"`
}

// IssuerConfig limits the countries whose proofs count.
type IssuerConfig struct {
	Allow []string `yaml:"allow"`
	Deny  []string `yaml:"deny"`
}

// ExemptConfig lets children pass.
type ExemptConfig struct {
	// Under is the age in years from which the rules apply.
	Under int `years:"under"`
	// UnderAge replaces Under, for an age that is not whole years.
	UnderAge Age `yaml:"under" blank:"ok"`
	// ByPassport lets a passport's MRZ, which is not signed, prove the age.
	ByPassport bool `yaml:"by_passport" blank:"ok"`
}

// VaccinationConfig says which vaccinations count.
type VaccinationConfig struct {
	Products    []string `yaml:"products"`
	MinDoses    int      `yaml:"min_doses"`
	MinInterval Days     `yaml:"min_interval"`
	Wait        Days     `yaml:"wait"`
	ValidFor    Validity `yaml:"valid_for"`
	BoosterWait Days     `yaml:"booster_wait"`
	// BoosterValidFor is the same as ValidFor unless it is set.
	BoosterValidFor Validity `yaml:"booster_valid_for"`
	// NoLapseUnder is the age in years below which a vaccination does not lapse.
	NoLapseUnder int `years:"no_lapse_under"`
	// NoLapseUnderAge replaces NoLapseUnder, for an age that is not whole years.
	NoLapseUnderAge Age               `yaml:"no_lapse_under" blank:"ok"`
	ByProduct       map[string]Period `yaml:"by_product"`
}

// Period replaces a vaccination's wait and validity for one product.
type Period struct {
	Wait     *Days    `yaml:"wait"`
	ValidFor Validity `yaml:"valid_for"`
}

// TestConfig says which tests count.
type TestConfig struct {
	// Types has, for "molecular" and "antigen", the greatest age of the sample.
	Types map[string]time.Duration `yaml:"types"`
	// Aliases gives the type of a test that issuers name by its brand.
	Aliases map[string]string `yaml:"aliases"`
}

// RecoveryConfig narrows a recovery's own window, in days from the first
// positive test.
type RecoveryConfig struct {
	Wait     Days     `yaml:"wait"`
	ValidFor Validity `yaml:"valid_for"`
}

// ProductConfig adds a vaccine, or changes a built-in one.
type ProductConfig struct {
	Name    string   `yaml:"name" required:""`
	Disease string   `yaml:"disease"`
	Doses   int      `yaml:"doses"`
	Aliases []string `yaml:"aliases"`
}

// NationalConfig chooses the CertLogic rules that COVID-19 proofs must meet too.
type NationalConfig struct {
	Country string `yaml:"country"`
	Region  string `yaml:"region"`
	Folder  string `yaml:"folder" path:""`
}

// HolderConfig ties a proof to the traveller.
type HolderConfig struct {
	// With lists the documents of which the traveller shows one.
	With []string `yaml:"with" enum:"boarding-pass,passport,passkey"`
	// Flights, From and Today are conditions on a leg of the boarding pass.
	Flights []string `yaml:"flights"`
	From    string   `yaml:"from"`
	Today   bool     `yaml:"today"`
	// CheckedIn refuses a boarding pass whose status says that its holder has not checked in.
	CheckedIn bool `yaml:"checked_in"`
	// IfUnclear is the document that is asked for if the name on a boarding pass is unclear.
	IfUnclear string `yaml:"if_unclear" enum:"passport"`
	// DateMargin is how far Today reaches into the days before and after.
	DateMargin time.Duration `yaml:"date_margin" blank:"ok"`
	// RefuseExpired makes an expired passport a red, and not only a warning.
	RefuseExpired bool `yaml:"refuse_expired"`
	// RefuseCutNames refuses a boarding pass whose name may be truncated, since the
	// missing letters could be all that tells two siblings apart.
	RefuseCutNames bool `yaml:"refuse_cut_names"`
}

// Days is a number of calendar days.
type Days int

// Validity is how many days a proof lasts, or Forever. Zero means not set.
type Validity Days

// Forever is the Validity of what never lapses.
const Forever = 1 << 20

// UnmarshalText reads "forever", or a number of days above zero.
func (v *Validity) UnmarshalText(text []byte) error {
	if strings.EqualFold(strings.TrimSpace(string(text)), "forever") {
		*v = Forever
		return nil
	}
	if err := (*Days)(v).UnmarshalText(text); err != nil || *v == 0 {
		return fmt.Errorf("%q is not a validity; write whole days, such as 270d, or forever", sanitize.Short(string(text)))
	}
	return nil
}

func (v Validity) or(fallback Days) Days { return cmp.Or(Days(v), fallback) }

// UnmarshalText reads "14d", "14 days" or "14".
func (d *Days) UnmarshalText(text []byte) error {
	word := strings.ToLower(strings.TrimSpace(string(text)))
	if _, err := strconv.Atoi(word); err == nil {
		word += "d"
	}
	length, err := yamlconf.ParseDuration(word)
	if err != nil || length%(24*time.Hour) != 0 {
		return fmt.Errorf("%q is not a whole number of days; write it like 14d", sanitize.Short(string(text)))
	}
	*d = Days(length / (24 * time.Hour))
	return nil
}

func (d Days) String() string { return humanize.Count(int(d), "day") }

const (
	defaultTimeout = 30 * time.Second
	defaultTestAge = 72 * time.Hour
)

// SetDefaults gives the keys their defaults.
func (c *Config) SetDefaults() { c.TimeZone, c.Timeout = "UTC", defaultTimeout }

// Validate reports every key that is wrong or that contradicts another. It reads
// File, AirportsFile and WHOProducts; New reads the other files.
func (c *Config) Validate() error {
	if c.File != "" {
		return c.readFile()
	}
	if err := errors.Join(c.readAirports(), c.checkWHOProducts()); err != nil {
		return err
	}
	setAges(&c.Exempt, &c.Vaccination, Age.split)
	_, err := compile(*c)
	return err
}

// readFile replaces the Config with the content of File.
func (c *Config) readFile() error {
	var unset Config
	unset.SetDefaults()
	unset.File = c.File
	switch {
	case c.File == "default" && reflect.DeepEqual(*c, unset):
		c.File, c.isDefault = "", true
		return nil
	case c.alone:
		return yamlconf.Invalid("file", "a policy's own file cannot name another; write the keys here, such as accept: [vaccination]")
	case !reflect.DeepEqual(*c, unset) && !reflect.DeepEqual(*c, Config{File: c.File}):
		return yamlconf.Invalid("file", "the file holds the whole policy; move the other keys into it")
	}
	data, err := textfile.ReadSmall(c.File)
	if err != nil {
		return yamlconf.Invalid("policy", "%s: %v; name a policy file that this user can read, or write the keys here", c.File, textfile.Cause(err))
	}
	*c, err = DecodeConfig(c.File, data)
	if err == nil && !hasContent.Match(data) {
		return yamlconf.Invalid("policy", "%s has no keys, which would mean the default rules; write the policy in it", unset.File)
	}
	return err
}

// IsStated reports whether the configuration sets any key away from its default, or says "policy: default".
func (c Config) IsStated() bool {
	var unset Config
	unset.SetDefaults()
	return c.isDefault || !reflect.DeepEqual(c, unset) && !reflect.DeepEqual(c, Config{})
}

// hasContent finds a value outside the comments.
var hasContent = regexp.MustCompile(`(?m)^[^#\n]*:[ \t]*[^\s#]|^[ \t]*(- |\{)`)

// SelfContained returns the configuration as it can be written out for another machine: with the
// content of AirportsFile, and with each age under its key.
func (c Config) SelfContained() (Config, error) {
	if err := c.readAirports(); err != nil {
		return c, err
	}
	table := compiler{Policy: &Policy{config: c}}
	table.airportTable()
	c.AirportsFile, c.airports, c.AirportCountries = "", nil, byCountry(table.countries)
	underKey := func(a Age) (int, Age) { return 0, a }
	setAges(&c.Exempt, &c.Vaccination, underKey)
	c.Cases = slices.Clone(c.Cases)
	for i := range c.Cases {
		each := &c.Cases[i]
		if each.NationalRules != nil && each.NationalRules.Folder != "" {
			return c, fmt.Errorf("the case %q names a folder of national rules; take its rules from a gateway source", each.Name)
		}
		each.Exempt, each.Vaccination = clone(each.Exempt), clone(each.Vaccination)
		setAges(each.Exempt, each.Vaccination, underKey)
	}
	return c, errors.Join(table.faults...)
}

// NamesFiles reports whether the configuration depends on a file or a folder.
func (c *Config) NamesFiles() bool {
	return c.File != "" || c.AirportsFile != "" || c.WHOProducts != "" || c.NationalRules.Folder != "" ||
		slices.ContainsFunc(c.Cases, func(each CaseConfig) bool { return each.NationalRules != nil && each.NationalRules.Folder != "" })
}

// LoadConfig reads a file that holds a policy alone. Its keys stand at the top
// level, or under "policy:" as in a gate's configuration.
func LoadConfig(path string) (Config, error) {
	data, err := textfile.ReadSmall(path)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w; name a file that this user can read", path, textfile.Cause(err))
	}
	if onlyComments.Match(data) {
		return Config{}, fmt.Errorf(`%s:1: the file has no keys; write the policy in it, or "policy: default"`, path)
	}
	return DecodeConfig(path, data)
}

// DecodeConfig is LoadConfig for content already read. The path names it in
// errors, and relative paths start from it.
func DecodeConfig(path string, data []byte) (Config, error) {
	return decodeConfig(yamlconf.Decode, path, data)
}

// DecodePublishedConfig is DecodeConfig for a policy that a hub wrote. It allows empty lists, which
// the first release published.
func DecodePublishedConfig(data []byte) (Config, error) {
	return decodeConfig(yamlconf.DecodeLenient, "policy", data)
}

func decodeConfig(decode func(string, []byte, any) error, path string, data []byte) (Config, error) {
	var file struct {
		Policy Config `yaml:"policy" instead:"policy: default"`
	}
	file.Policy.alone = true
	var into any = &file.Policy
	if policyKey.Match(textfile.Clean(data)) {
		into = &file
	}
	if err := decode(path, data, into); err != nil {
		return Config{}, err
	}
	file.Policy.alone = false
	return file.Policy, nil
}

var onlyComments = regexp.MustCompile(`^(\s|#[^\n]*|---)*$`)

var policyKey = regexp.MustCompile(`(?im)^[\s{]*"?policy"?\s*:`)
