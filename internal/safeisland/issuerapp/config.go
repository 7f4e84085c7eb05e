package issuerapp

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/text/sanitize"
	"github.com/sealgate/sealgate/internal/trust/source"
)

// Config is the "issuer" section, which docs/reference/safeisland.md describes.
type Config struct {
	DID   string `yaml:"did" required:""`
	Key   string `yaml:"key" path:"" required:""`
	KeyID string `yaml:"key_id"`

	Name    string `yaml:"name" required:""`
	Address string `yaml:"address"`
	Phone   string `yaml:"phone"`
	Country string `yaml:"country" required:""`
	// Networks are the ledgers on which the DID is registered, for a credential's issuedAt.
	Networks []string `yaml:"networks"`

	// Consent is what the citizen agrees to.
	Consent      string        `yaml:"consent"`
	TestValidFor time.Duration `yaml:"test_valid_for"`
	DoseValidFor time.Duration `yaml:"dose_valid_for"`
	Operators    []Operator    `yaml:"operators" required:""`
}

// Operator is a person who may issue.
type Operator struct {
	Name         string `yaml:"name" required:""`
	PasswordHash string `yaml:"password_hash" required:""`
}

const defaultConsent = "%s signs my name, date of birth, document number and test or dose into a credential, and hands it to me. " +
	"This service keeps only the credential's random identifier, the time and the operator's name. I choose to whom I show it."

// SetDefaults is called by package yamlconf.
func (c *Config) SetDefaults() {
	c.KeyID, c.TestValidFor, c.DoseValidFor = specimen.DIDKeyName, 6*24*time.Hour, 365*24*time.Hour
}

// Validate is called by package yamlconf. It leaves the key's file to CheckKey.
func (c *Config) Validate() error {
	var faults []error
	fail := func(key, format string, args ...any) { faults = append(faults, yamlconf.Invalid(key, format, args...)) }
	if !source.IsDID(c.DID) {
		fail("did", "%q is not a DID; write one such as did:elsi:VATES-A86212420, with no #key", sanitize.Short(c.DID))
	}
	if c.KeyID = strings.TrimPrefix(strings.TrimPrefix(c.KeyID, c.DID), "#"); c.KeyID == "" || strings.ContainsAny(c.KeyID, "# ") {
		fail("key_id", "give what follows the # in the id of one of this DID's keys, such as %s", specimen.DIDKeyName)
	}
	code := country.Alpha2(strings.ToUpper(c.Country))
	if code == "" {
		fail("country", "%q is not the code of a country; write one such as ES", sanitize.Short(c.Country))
	}
	c.Country = code
	for key, value := range map[string]*string{"name": &c.Name, "address": &c.Address, "phone": &c.Phone} {
		if fault := cleanText(value); fault != "" {
			fail(key, "%s", fault)
		}
	}
	for key, value := range map[string]time.Duration{"test_valid_for": c.TestValidFor, "dose_valid_for": c.DoseValidFor} {
		if value < time.Hour || value > 100*365*24*time.Hour {
			fail(key, "give from an hour to a hundred years, such as 6d")
		}
	}
	c.Consent = cmp.Or(strings.TrimSpace(c.Consent), fmt.Sprintf(defaultConsent, c.Name))
	names := map[string]bool{}
	for i, o := range c.Operators {
		if names[strings.ToLower(o.Name)] {
			fail(fmt.Sprintf("operators.%d.name", i), "two operators are called %q; give each a name of their own", sanitize.Short(o.Name))
		}
		names[strings.ToLower(o.Name)] = true
	}
	return errors.Join(faults...)
}

// Validate is called by package yamlconf.
func (o *Operator) Validate() error {
	if fault := cleanText(&o.Name); fault != "" || o.Name == "" {
		return yamlconf.Invalid("name", "write a short name on one line")
	}
	if !isHash(o.PasswordHash) {
		return yamlconf.Invalid("password_hash", `it is not a bcrypt hash of cost %d to %d; paste what "safeisland password" prints`, minCost, maxCost)
	}
	return nil
}

// CheckKey reads the signing key, and tries it.
func (c *Config) CheckKey() error {
	_, err := c.signing()
	return err
}

func (c *Config) signing() (issuer.Signing, error) {
	key, err := specimen.ReadKey(c.Key)
	if err == nil {
		_, err = (&specimen.DIDKey{DID: c.DID, Name: c.KeyID, Key: key}).JWT(specimen.Object{})
	}
	if err != nil {
		return issuer.Signing{}, fmt.Errorf("issuer.key: %w; name the issuer's signing key, in a file that the server's user can read", err)
	}
	return issuer.Signing{Signer: &specimen.Signer{Key: key}, DID: c.DID, KeyID: c.KeyID}, nil
}
