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
