package setup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/platform/atomicfile"
	"github.com/sealgate/sealgate/pipeline/policy"
)

const specimenFolder = "specimens"

// writeTrial makes a test PKI, as "sealgate issue pki" does, with a green and a red code beside it.
func (s *session) writeTrial() error {
	dir := s.answers.specimens
	if err := issuer.WritePKI(s.place.beside(dir), time.Now()); err != nil {
		return err
	}
	for name, sample := range map[string]string{"green": "dcc-vaccination", "red": "dcc-forged"} {
		text, err := s.sample(sample)
		if err != nil {
			return err
		}
		picture, err := specimen.PNG(text)
		if err != nil {
			return err
		}
		base := s.place.beside(dir, name)
		if err := errors.Join(atomicfile.Create(base+".png", picture, 0o644), atomicfile.Create(base+".txt", []byte(text+"\n"), 0o644)); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) world() (*specimen.World, error) {
	return issuer.ReadPKI(s.place.beside(s.answers.specimens), time.Now())
}

func (s *session) sample(name string) (string, error) {
	world, err := s.world()
	if err != nil {
		return "", err
	}
	samples, err := world.Samples()
	for _, sample := range samples {
		if sample.Name == name {
			return sample.Text, err
		}
	}
	return "", errors.Join(err, fmt.Errorf("there is no specimen %q", name))
}

// drawSpecimen draws a green code if the terminal is wide enough, since a gate often has no other screen.
// A CRED is the smallest kind.
func (s *session) drawSpecimen() {
	file, ok := s.out.(*os.File)
	if !ok || !bool(verdicttext.StyleFor(file)) {
		return
	}
	text, err := s.sample("cred-vaccination")
	symbol, encodeErr := specimen.Encode(text, specimen.QR)
	if width, _, _ := term.GetSize(int(file.Fd())); err == nil && encodeErr == nil && width >= symbol.Side() {
		s.heading("A green specimen, to scan from this screen")
		fmt.Fprint(file, symbol.Terminal())
	}
}

func (s *session) offerSheet(ctx context.Context) error {
	a, p := &s.answers, s.place
	if !s.Yes && s.Sheet == nil {
		s.say("")
	}
	agreed, err := s.confirm(ctx, s.Sheet, a.purpose.trial, "Write a commissioning sheet, with specimens to print and the verdict to expect for each?")
	if !agreed || err != nil {
		return err
	}
	if p.packaged {
		defer syscall.Umask(syscall.Umask(0o022))
	}
	if a.specimens == "" {
		a.specimens = p.unusedName(specimenFolder)
		if err := issuer.WritePKI(p.beside(a.specimens), time.Now()); err != nil {
			return err
		}
	}
	world, err := s.world()
	if err != nil {
		return err
	}
	// No specimen visa would be green, and the relay could not be tested, unless their state is let in.
	tested, addState := *a, a.states != nil && !slices.Contains(a.states, specimen.Country)
	if addState {
		tested.states = append(slices.Clone(a.states), specimen.Country)
	}
	var cfg config.Config
	if err := yamlconf.Decode(p.config, render(&tested, p), &cfg); err != nil {
		return err
	}
	rules, err := policy.New(cfg.Policy)
	if err != nil {
		return err
	}
	var page bytes.Buffer
	warnings, err := issuer.WriteSheet(ctx, &page, world, rules)
	if err != nil {
		return err
	}
	path := p.beside(a.specimens, "sheet.html")
	if err := atomicfile.Create(path, page.Bytes(), 0o644); err != nil {
		return err
	}
	s.say("Wrote the commissioning sheet %s. Print it at 100%%.", path)
	for _, warning := range warnings {
		s.warn("%s", warning)
	}
	if !a.purpose.trial {
		s.say("This gate does not trust it. For the test only, add this under trust.sources, reload, and REMOVE IT AFTERWARDS:\n    - %s", specimenSource(a.specimens))
	}
	if addState {
		s.say("For as long, also add the specimens' state, %s, to policy.visa.states.", specimen.Country)
	}
	return nil
}
