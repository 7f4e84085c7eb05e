package source

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sealgate/sealgate/internal/codec/country"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Participants chooses among the participants of a GDHCN list, by their codes.
type Participants struct {
	Allow []string `yaml:"allow"`
	Deny  []string `yaml:"deny"`

	presetDeny []string
}

// Validate is called by package yamlconf.
func (p *Participants) Validate() error {
	if p.Allow != nil && len(p.Allow) == 0 {
		return yamlconf.Invalid("allow", "the list is empty; name a participant, or remove the key")
	}
	return errors.Join(cleanParticipants("allow", p.Allow), cleanParticipants("deny", p.Deny))
}

// cleanParticipants sorts the codes, and writes each as WHO does: in three letters, which need not be a country's.
func cleanParticipants(key string, codes []string) error {
	for i, given := range codes {
		code := strings.ToUpper(strings.TrimPrefix(strings.TrimSpace(given), "#"))
		if len(code) < 3 {
			code = country.Alpha3(code)
		}
		if code == "D" {
			code = "DEU"
		}
		if len(code) != 3 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
			return yamlconf.Invalid(fmt.Sprintf("%s.%d", key, i), "%q is no participant's code; write one such as FRA", sanitize.Short(given))
		}
		codes[i] = code
	}
	slices.Sort(codes)
	return nil
}

// denied returns the operator's deny list, and those of the preset's that the operator does not allow by name.
func (p *Participants) denied() []string {
	kept := slices.DeleteFunc(slices.Clone(p.presetDeny), func(code string) bool { return slices.Contains(p.Allow, code) })
	return slices.Compact(slices.Sorted(slices.Values(append(kept, p.Deny...))))
}

func (p *Participants) isSet() bool { return len(p.Allow)+len(p.denied()) > 0 }
