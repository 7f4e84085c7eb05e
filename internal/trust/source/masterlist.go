package source

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/pki"
	"github.com/sealgate/sealgate/internal/trust/model"
	"github.com/sealgate/sealgate/internal/trust/parse"
)

// MasterList is a CSCA master list, ICAO's health master list, or a PKD LDIF.
type MasterList struct {
	Location `yaml:",inline"`
	Pinned   `yaml:",inline"`
	// DistributionPoints adds the source that Config.CRLSource returns.
	DistributionPoints bool `yaml:"distribution_points" cbor:",omitempty"`
}

// CRLSource returns the source for the CRLs that a master list brings, or nil. It is a source of its own, so
// that neither waits for the other, or fails with it.
func (c *Config) CRLSource() *Config {
	m, ok := c.Driver.(*MasterList)
	if !ok || !m.DistributionPoints {
		return nil
	}
	crls := &CRL{Location: Location{Network: Network{CA: m.CA, Timeout: m.Timeout}}, DistributionPoints: true, list: c.Name}
	return &Config{Name: c.Name + "-crls", Type: "crl", Every: c.Every, MaxAge: c.MaxAge, Driver: crls}
}

// BroughtBy returns the name of the master list source whose CRLSource this is, or "".
func (c *Config) BroughtBy() string {
	if crls, ok := c.Driver.(*CRL); ok {
		return crls.list
	}
	return ""
}

// Validate is called by package yamlconf.
func (m *MasterList) Validate() error {
	if m.URL == "" {
		return errors.Join(m.validate(true, true), m.load())
	}
	return errors.Join(m.validate(true, true), m.require("the CSCA that issued the list's signer"))
}

func (m *MasterList) traits() Traits {
	return m.withLocation(Traits{For: model.FormatsOf("vds-nc"), Every: 12 * time.Hour, Anchors: m.anchors})
}

func (m *MasterList) sync(ctx context.Context, run *syncRun) error {
	// "Not modified" must not keep a list current that would now be refused.
	if held := run.previous[partList]; held != nil && slices.ContainsFunc(held.Memo.Signers, func(der []byte) bool {
		signer, err := pki.ParseCertificate(der)
		expired := err == nil && (run.Now.After(signer.NotAfter) || run.Now.After(held.Memo.Expires))
		return err != nil || expired || run.Trust.Withdrawn(signer)
	}) {
		run.SettingsChanged = true
	}
	return m.syncDocument(ctx, run, true, func(web *client, data []byte) (*parse.Document, error) {
		d, err := parse.MasterLists(data, parse.Pins{
			Anchors: m.anchors, Now: run.Now, Authorities: run.Trust.Authorities, Withdrawn: run.Trust.Withdrawn,
			Insecure: web.usedPlainHTTP.Load(),
		})
		run.result.WantsCAs = d != nil && d.NeedsCAs
		return d, err
	})
}
