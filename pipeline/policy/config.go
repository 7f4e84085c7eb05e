package policy

import (
	"cmp"
	"fmt"
	"regexp"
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
	TimeZone string   `yaml:"time_zone"`
	Diseases []string `yaml:"diseases"`
	// Accept lists the ways to pass, such as "vaccination and test".
	Accept      []string          `yaml:"accept"`
	Issuers     IssuerConfig      `yaml:"issuers"`
	Exempt      ExemptConfig      `yaml:"exempt"`
	Vaccination VaccinationConfig `yaml:"vaccination"`
	Test        TestConfig        `yaml:"test"`
	Recovery    RecoveryConfig    `yaml:"recovery"`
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
}

// IssuerConfig limits the countries whose proofs count.
type IssuerConfig struct {
	Allow []string `yaml:"allow"`
	Deny  []string `yaml:"deny"`
}

// ExemptConfig lets children pass.
type ExemptConfig struct {
	// Under is the age in years from which the rules apply.
	Under int `yaml:"under"`
	// ByPassport lets a passport's MRZ, which is not signed, prove the age.
	ByPassport bool `yaml:"by_passport"`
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
	NoLapseUnder int               `yaml:"no_lapse_under"`
	ByProduct    map[string]Period `yaml:"by_product"`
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
	// DateMargin is how far Today reaches into the days before and after.
	DateMargin time.Duration `yaml:"date_margin"`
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

// Validate reports every key that is wrong or that contradicts another. It
// reads no file; New does.
func (c *Config) Validate() error {
	_, err := compile(*c)
	return err
}

// LoadConfig reads a file that holds a policy alone. Its keys stand at the top
// level, or under "policy:" as in a gate's configuration.
func LoadConfig(path string) (Config, error) {
	data, err := textfile.ReadSmall(path)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w; name a file that this user can read", path, textfile.Cause(err))
	}
	return DecodeConfig(path, data)
}

// DecodeConfig is LoadConfig for content already read. The path names it in
// errors, and relative paths start from it.
func DecodeConfig(path string, data []byte) (Config, error) {
	var file struct {
		Policy Config `yaml:"policy"`
	}
	var into any = &file.Policy
	if policyKey.Match(textfile.Clean(data)) {
		into = &file
	}
	if err := yamlconf.Decode(path, data, into); err != nil {
		return Config{}, err
	}
	return file.Policy, nil
}

var policyKey = regexp.MustCompile(`(?im)^[\s{]*"?policy"?\s*:`)
