package source

import (
	"cmp"
	_ "embed" // for the anchors
	"slices"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/trust/model"
)

// The publishers' public keys.
var (
	//go:embed anchors/who-gdhcn.json
	whoAnchor string
	//go:embed anchors/bsi-master-list.pem
	bsiAnchor string
	//go:embed anchors/vci.pem
	vciAnchor string
)

// preset is a whole source that a configuration can name. Its formats and schedule are those of its type.
type preset struct {
	name, about string
	kind        string // the source's type
	url, anchor string
	checkAt     string // where the publisher shows its anchor
	driver      func(Location, Pinned) Driver
}

var presets = []preset{
	{
		name: "who-gdhcn", about: "WHO's Global Digital Health Certification Network, without its test state",
		kind: "did", url: "https://tng-cdn.who.int/v2/trustlist/did.json", anchor: whoAnchor,
		checkAt: "https://github.com/WorldHealthOrganization/tng-participants-prod/blob/main/WHO/signing/DID/did.json",
		driver: func(l Location, p Pinned) Driver {
			return &DID{Location: l, Pinned: p, Participants: Participants{presetDeny: []string{"XXH"}}}
		},
	},
	{
		name: "bsi-master-list", about: "Germany's master list of CSCAs, and the CRLs that they point to",
		kind: "master-list", anchor: bsiAnchor,
		url:     "https://www.bsi.bund.de/SharedDocs/Downloads/DE/BSI/ElekAusweise/CSCA/GermanMasterList.zip?__blob=publicationFile",
		checkAt: "https://www.bsi.bund.de/csca",
		driver: func(l Location, p Pinned) Driver {
			return &MasterList{Location: l, Pinned: p, DistributionPoints: true}
		},
	},
	{
		name: "vci", about: "The present members of the VCI directory of SMART Health Cards issuers",
		kind: "shc-directory", url: vciSnapshot, anchor: vciAnchor,
		checkAt: "https://github.com/the-commons-project/vci-directory/blob/main/vci_snapshot.crt",
		driver:  func(l Location, p Pinned) Driver { return &Directory{Location: l, Pinned: p} },
	},
}

func (p *preset) newDriver() Driver {
	return p.driver(Location{URL: p.url, presetURL: p.url}, Pinned{presetAnchor: p.anchor})
}

// Presets returns a filled driver for each value of a source's "preset" key, for package yamlconf.
func (c *Config) Presets() map[string]any {
	drivers := map[string]any{}
	for _, p := range presets {
		drivers[p.name] = p.newDriver()
	}
	return drivers
}

// applyPreset gives a source the name and type of its preset, if it has one.
func (c *Config) applyPreset() error {
	i := slices.IndexFunc(presets, func(p preset) bool { return p.name == c.Preset })
	if i < 0 {
		return nil
	}
	if c.Type != "" && c.Type != presets[i].kind {
		return yamlconf.Invalid("type", "the preset %s is of type %s; remove this key", c.Preset, presets[i].kind)
	}
	c.Name, c.Type = cmp.Or(c.Name, c.Preset), presets[i].kind
	return nil
}

// PresetInfo is a preset, as it is shown to an operator.
type PresetInfo struct {
	Name         string       `json:"name"`
	Description  string       `json:"description"`
	Type         string       `json:"type"`
	URL          string       `json:"url"`
	For          []string     `json:"for"`
	EverySeconds int          `json:"every_seconds"`
	Anchors      []AnchorInfo `json:"anchors"`
	CheckAt      string       `json:"check_at"`
}

// AnchorInfo is a preset's anchor. A bare key has only the first two fields.
type AnchorInfo struct {
	Algorithm string `json:"algorithm"`
	// Fingerprint is the SHA-256 of the public key.
	Fingerprint       string    `json:"fingerprint"`
	CertificateSHA256 string    `json:"certificate_sha256,omitzero"`
	Subject           string    `json:"subject,omitzero"`
	NotAfter          time.Time `json:"not_after,omitzero"`
}

// ListPresets describes every preset.
func ListPresets() ([]PresetInfo, error) {
	var all []PresetInfo
	for _, p := range presets {
		pinned := Pinned{presetAnchor: p.anchor}
		if err := pinned.load(); err != nil {
			return nil, err
		}
		traits := p.newDriver().traits()
		info := PresetInfo{
			Name: p.name, Description: p.about, Type: p.kind, URL: p.url, CheckAt: p.checkAt,
			For: traits.For.Names(), EverySeconds: int(traits.Every.Seconds()),
		}
		for _, anchor := range pinned.anchors {
			shown := AnchorInfo{Algorithm: anchor.Key.Algorithm(), Fingerprint: model.Hash(anchor.Key.Fingerprint()).String()}
			if c := anchor.Certificate; c != nil {
				shown.CertificateSHA256, shown.Subject, shown.NotAfter = model.Hash(c.Fingerprint()).String(), c.Subject.String(), c.NotAfter
			}
			info.Anchors = append(info.Anchors, shown)
		}
		all = append(all, info)
	}
	return all, nil
}
