// Package convert makes a VDS-NC from EU DCCs, and EU DCCs from a VDS-NC, as
// section 8 of ICAO's guide to the two describes.
//
// It takes only verified sources and invents no value: what the target needs
// and the source lacks is an error that names the flag to give it with.
package convert

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sealgate/sealgate/internal/codec/strictjson"
	"github.com/sealgate/sealgate/internal/pipeline/verify"
	"github.com/sealgate/sealgate/internal/platform/limits"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/pipeline/dcc"
	"github.com/sealgate/sealgate/pipeline/vdsnc"
	"github.com/sealgate/sealgate/trust"
)

// Options holds the values that a source lacks. Each field is a flag of the command.
type Options struct {
	Issuer, Maker string

	// To a VDS-NC.
	Version                                        int
	ID, Sex, DocumentType, DocumentNumber, OtherID string
	FamilyFirst                                    bool
	Manufacturers                                  map[string]string // by mp

	// To a DCC.
	FamilyName, Product   string
	ValidFrom, ValidUntil string
	TotalDoses            int
	Expires               time.Time
}

// Source is a credential that has been verified.
type Source struct {
	// Label names it in messages.
	Label string

	content *credential.Credential
	// name is a VDS-NC's as it is written, since two spaces may end the family name.
	name string
}

// Open verifies a vaccination or a recovery, which must be in the format from.
// No entry policy applies: a first dose is as good a source as the last.
func Open(label string, text []byte, from credential.Format, snapshot *trust.Snapshot, at time.Time) (*Source, error) {
	claims, decode, wanted := dcc.Claims, dcc.Decode, "an EU DCC"
	if from == credential.VDSNC {
		claims, decode, wanted = vdsnc.Claims, vdsnc.Decode, "a VDS-NC"
	}
	wrongFormat := fmt.Errorf("%s is not %s; check --to, which names the format to make", label, wanted)
	switch {
	case len(text) == 0:
		return nil, fmt.Errorf("%s is empty", label)
	case len(text) > limits.Scan:
		return nil, fmt.Errorf("%s is longer than the limit of %d KiB", label, limits.Scan>>10)
	case !claims(text):
		return nil, wrongFormat
	}
	s := &Source{Label: label}
	seal, err := decode(text)
	if err == nil {
		s.content, err = seal.Verify(&credential.Verification{Trust: snapshot, At: at, Zone: time.UTC})
	}
	switch reason, message := verify.Explain(err); {
	case err != nil:
		return nil, fmt.Errorf("%s does not verify (%s): %s", label, reason, message)
	case s.content.Format != from:
		return nil, wrongFormat
	case s.content.Kind == credential.KindTest:
		return nil, fmt.Errorf("%s is a test; the guide converts only vaccinations and recoveries", label)
	}
	var written struct {
		Data struct {
			Message struct {
				Person struct {
					Name string `json:"n"`
				} `json:"pid"`
			} `json:"msg"`
		} `json:"data"`
	}
	if s.name = s.content.Holder.Name; from == credential.VDSNC && strictjson.Unmarshal(text, &written) == nil {
		s.name = written.Data.Message.Person.Name
	}
	return s, nil
}

// missingFlags gathers the values that must be given by flag, so that one run names them all.
type missingFlags []string

func (l *missingFlags) add(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); !slices.Contains(*l, line) {
		*l = append(*l, line)
	}
}

func (l missingFlags) err() error {
	if len(l) == 0 {
		return nil
	}
	return errors.New(strings.Join(l, "\n"))
}
