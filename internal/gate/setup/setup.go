// Package setup is "sealgate init": it asks a technician what a gate is for and what is connected
// to it, and writes the gate's configuration.
//
// Run checks the flags, asks what they leave open, and only then writes. So a wrong flag or an
// interrupted dialogue changes no file. It uses the network only after a question or a flag that
// says so.
package setup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/display/gpioline"
	"github.com/sealgate/sealgate/internal/display/usbio"
	"github.com/sealgate/sealgate/internal/display/verdicttext"
	"github.com/sealgate/sealgate/internal/platform/service"
	"github.com/sealgate/sealgate/internal/scanner/discover"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Options has a flag for each question. One that is set is not asked.
type Options struct {
	Config    string   `short:"c" placeholder:"FILE" help:"The file to write (default: /etc/sealgate/sealgate.yaml for root, else sealgate.yaml here)."`
	StateDir  string   `placeholder:"FOLDER" help:"Where the gate keeps its stores (default: the service's folder, or one beside the file)."`
	Scanner   []string `sep:"none" placeholder:"DEVICE" help:"The scanner's device, or an entry as \"sealgate devices\" prints it. May be repeated."`
	Output    []string `sep:"none" placeholder:"ENTRY" help:"An entry for \"displays\", such as '{type: gpio, green: GPIO17}', or none. May be repeated."`
	Blink     *bool    `negatable:"" help:"Blink the lamps (default with --yes: no)."`
	OpenGate  *bool    `negatable:"" help:"Pulse the relay once, which opens the gate (default: no)."`
	For       string   `placeholder:"PURPOSE" help:"What the gate checks: yellow-fever, visa, covid-19 or trial."`
	States    []string `placeholder:"CODE" help:"The states whose visas are accepted, such as DE,FR."`
	Gate      string   `placeholder:"NAME" help:"The gate's name in logs and records (default: the host name)."`
	TimeZone  string   `placeholder:"ZONE" help:"Where days begin and end, such as Africa/Accra (default: this machine's zone)."`
	Overwrite bool     `help:"Replace the file if it exists, and keep a copy. --yes alone does not."`
	Sync      *bool    `negatable:"" help:"Download the trust lists (default with --yes: no)."`
	Start     *bool    `negatable:"" help:"Start the packaged service (default with --yes: only if it would call no address)."`
	Sheet     *bool    `negatable:"" help:"Write a commissioning sheet of specimens to print (default: only for a trial)."`
	Yes       bool     `short:"y" help:"Ask nothing and call no address; take the default for each flag that is not given."`
}

// Host is what Run uses of the machine and of the other commands.
type Host struct {
	In  io.Reader
	Out io.Writer
	// Doctor runs "sealgate doctor" with these flags, and reports whether it found no fault.
	Doctor func(ctx context.Context, flags ...string) (ok bool, err error)
	// Sync runs "sealgate trust sync" with these flags.
	Sync func(ctx context.Context, flags ...string) error
}

// devices lists what is plugged in, without opening it.
type devices struct {
	scanners, outputs func() []discover.Entry
	chips             func() []gpioline.Chip
}

// session is one run of the dialogue.
type session struct {
	*prompter
	Options
	host    Host
	devices devices
	place   *place
	answers answers
}

// Run sets a gate up. It returns nil once the configuration is written, whatever doctor finds.
func Run(ctx context.Context, o Options, host Host) error {
	return run(ctx, o, host, devices{
		scanners: func() []discover.Entry { return discover.List("/") },
		outputs:  func() []discover.Entry { return usbio.List("/") },
		chips:    gpioline.Chips,
	})
}

func run(ctx context.Context, o Options, host Host, found devices) (err error) {
	s := &session{prompter: newPrompter(host.In, host.Out, o.Yes), Options: o, host: host, devices: found}
	defer s.close()
	if err := s.takeFlags(); err != nil {
		return err
	}
	if s.place, err = locate(o.Config, o.StateDir); err != nil {
		return err
	}
	if err := s.askOverwrite(ctx); err != nil {
		return err
	}
	stopped, err := s.place.stopService(ctx)
	if err != nil {
		return err
	}
	if stopped {
		s.say("Stopped the service %s, which held the devices.", s.place.unit)
	}
	cfg, err := s.askAndWrite(ctx)
	if err != nil {
		err = fmt.Errorf("%w\n%s was not written", err, s.place.config)
		if stopped {
			err = errors.Join(err, s.place.systemctl(context.WithoutCancel(ctx), "start"))
		}
		return err
	}
	if err := s.finish(ctx, cfg); err != nil {
		return fmt.Errorf("%w\n%s is written; to see what is left to do, run: %s", err, s.place.config, s.place.command("doctor"))
	}
	return nil
}

// takeFlags checks each flag that answers a question, before anything is asked or stopped.
func (s *session) takeFlags() error {
	var faults []error
	take := func(flag, value string, set func(string) error) {
		if value == "" {
			return
		}
		if err := set(value); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", flag, err))
		}
	}
	for _, value := range s.Scanner {
		take("--scanner", value, s.addScanner)
	}
	for _, value := range s.Output {
		take("--output", value, s.addOutput)
	}
	a := &s.answers
	take("--for", s.For, a.setPurpose)
	take("--states", strings.Join(s.States, ","), a.setStates)
	take("--gate", s.Gate, a.setGate)
	take("--time-zone", s.TimeZone, a.setZone)
	if s.Yes && s.For == "" {
		faults = append(faults, fmt.Errorf("--yes needs --for, with one of %s", purposeNames()))
	}
	if s.States != nil && a.purpose != nil && !a.purpose.visas {
		faults = append(faults, errors.New("--states is for visas; remove it, or give --for visa"))
	}
	return errors.Join(faults...)
}

func (s *session) askOverwrite(ctx context.Context) error {
	p := s.place
	switch {
	case p.old == nil:
		s.say("This sets up the gate of %s.", p.config)
	case p.stock:
		s.say("%s is still the package's example, so this sets up its gate.", p.config)
	case !s.Overwrite:
		agreed, err := s.confirm(ctx, nil, false, p.config+" exists. Stop using it, and write a new one? A copy is kept.")
		if err != nil {
			return err
		}
		if !agreed {
			return fmt.Errorf("%s exists, and is left as it is; add --overwrite to replace it, or name another file with --config", p.config)
		}
	}
	if s.Config == "" && !p.packaged && installed() {
		s.say(`To set up the packaged service instead, run "sudo sealgate init".`)
	}
	return nil
}

func (s *session) askAndWrite(ctx context.Context) (*config.Config, error) {
	for _, ask := range []func(context.Context) error{s.askScanner, s.askOutputs, s.askPurpose, s.askNames} {
		if err := ask(ctx); err != nil {
			return nil, err
		}
	}
	return s.write()
}

// finish takes the gate from a written configuration to its first scan.
func (s *session) finish(ctx context.Context, cfg *config.Config) error {
	synced, err := s.offerSync(ctx)
	if err != nil {
		return err
	}
	started, err := s.offerStart(ctx, cfg, synced)
	if err != nil {
		return err
	}
	s.heading("Checking the gate")
	flags := []string{"--config", s.place.config}
	if s.Yes {
		flags = append(flags, "--offline")
	}
	if !s.place.packaged && s.place.inServiceFolder() {
		flags = append(flags, "--user", currentUser())
	}
	healthy, err := s.host.Doctor(ctx, flags...)
	if err != nil {
		s.warn("doctor could not run: %v", err)
	}
	if err := s.offerSheet(ctx); err != nil {
		return err
	}
	s.sayNext(cfg, synced, started, healthy)
	return nil
}

func (s *session) offerSync(ctx context.Context) (synced bool, err error) {
	hosts, err := s.answers.purpose.hosts()
	if hosts == nil || err != nil {
		return false, err
	}
	agreed, err := s.confirm(ctx, s.Sync, !s.Yes, "Download the trust lists now, from "+strings.Join(hosts, ", ")+"?")
	if !agreed || err != nil {
		return false, err
	}
	if service.Running(s.place.stateDir) {
		s.warn("the running gate still has its old configuration, so nothing was downloaded")
		return false, nil
	}
	if err := s.host.Sync(ctx, "--config", s.place.config); err != nil {
		s.warn("not every list was downloaded (%v); a running gate tries again by itself", err)
		return false, nil
	}
	return true, nil
}

func (s *session) offerStart(ctx context.Context, cfg *config.Config, synced bool) (started bool, err error) {
	if !s.place.managed() {
		return false, nil
	}
	usual := !s.Yes || synced || s.answers.purpose.presets == nil && !hasRemoteDevice(cfg)
	agreed, err := s.confirm(ctx, s.Start, usual, "Start the service "+s.place.unit+", now and at every boot?")
	if !agreed || err != nil {
		return false, err
	}
	if err := errors.Join(s.place.systemctl(ctx, "enable"), s.place.systemctl(ctx, "restart")); err != nil {
		s.warn("%v", err)
		return false, nil
	}
	awaitScanners(ctx, cfg.StateDir)
	return true, nil
}

func (s *session) sayNext(cfg *config.Config, synced, started, healthy bool) {
	a, p := &s.answers, s.place
	if a.purpose.trial {
		s.drawSpecimen()
	}
	s.heading("Next")
	step := 0
	next := func(format string, args ...any) {
		step++
		s.say("%d. %s", step, fmt.Sprintf(format, args...))
	}
	if a.purpose.visas {
		next("Put each state's seal signers, and any CSCA that the master list lacks, in %s. Until then every visa is red.", p.beside(signerFolder))
	}
	running := service.Running(cfg.StateDir)
	if running && !started {
		next("Give the running gate its new configuration: %s", p.command("reload"))
	}
	if a.purpose.presets != nil && !synced && !started {
		next("Download the trust lists: %s", p.command("trust sync"))
	}
	if !healthy {
		next("Mend any fault that remains, and check again: %s", p.command("doctor"))
	}
	switch {
	case running:
	case p.packaged:
		next("Start the gate: sudo systemctl enable --now %s", p.unit)
	default:
		next("Start the gate: %s", p.command("run"))
	}
	if running || p.packaged {
		next("Follow its verdicts: %s", p.command("watch"))
	}
	if !a.purpose.trial {
		next("Scan a genuine code.")
		return
	}
	next("Scan %s, which is green, and %s, which is red. Each has its text beside it, as .txt.",
		p.beside(a.specimens, "green.png"), p.beside(a.specimens, "red.png"))
	s.say("")
	fmt.Fprintln(s.out, verdicttext.StyleFor(s.out).Bad("TRIAL GATE: IT TRUSTS SPECIMENS, SO ANYONE WITH A TEST CODE CAN OPEN IT. It accepts no real code."))
	fmt.Fprintln(s.out, sanitize.Text("Before it serves travellers, set it up again: "+p.command("init")))
}
