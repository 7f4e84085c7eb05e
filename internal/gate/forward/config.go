package forward

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
	"github.com/sealgate/sealgate/internal/text/bytetext"
	"github.com/sealgate/sealgate/pipeline/policy"
)

// Config is an entry of "forward".
type Config struct {
	// Name is unique. It defaults to the type.
	Name string `yaml:"name"`
	Type string `yaml:"type"`
	// Prefix and Suffix go around each code, and are written as for bytetext.Parse. With no Suffix,
	// a port gets CR and a URL nothing.
	Prefix string  `yaml:"prefix" blank:"ok"`
	Suffix *string `yaml:"suffix" blank:"written"`
	// Patterns are regular expressions for whole codes that are passed on with no verdict.
	Patterns []string `yaml:"patterns"`
	// Within is how long the receiver has to take a code.
	Within time.Duration `yaml:"within"`
	// Receiver points at the settings of the type.
	Receiver any `variant:""`
}

// receiver is the settings of one type.
type receiver interface {
	// where names the receiver, with no secret.
	where() string
	// check returns why run would fail. It does not disturb a running daemon.
	check(ctx context.Context) error
	// run sends messages until ctx ends. It reports the receiver's state, which is nil
	// while all is well, at the start and whenever it may have changed.
	run(ctx context.Context, messages <-chan message, report func(error))
}

// Variants returns empty settings for each type.
func (*Config) Variants() map[string]any {
	return map[string]any{"serial": &Serial{}, "pty": &PTY{}, "http": &HTTP{}}
}

// SetDefaults gives every key its default.
func (c *Config) SetDefaults() { c.Within = 3 * time.Second }

// Validate names each setting that cannot work.
func (c *Config) Validate() error {
	_, err := c.route()
	return err
}

// Where returns the receiver's path or address, with no secret.
func (c *Config) Where() string { return c.Receiver.(receiver).where() }

// SameReceiver reports whether two entries send to the same place.
func (c *Config) SameReceiver(other Config) bool {
	a, _ := c.Receiver.(*HTTP)
	b, _ := other.Receiver.(*HTTP)
	return c.Where() == other.Where() && (a == nil || b == nil || a.URL == b.URL)
}

// Check returns why the receiver cannot be reached, and a remedy. It sends nothing.
func (c *Config) Check(ctx context.Context) error { return c.Receiver.(receiver).check(ctx) }

func (c *Config) route() (r route, err error) {
	var faults []error
	suffix := "<CR>"
	if c.Suffix != nil {
		suffix = *c.Suffix
	} else if _, ok := c.Receiver.(*HTTP); ok {
		suffix = ""
	}
	if r.prefix, err = bytetext.Parse(c.Prefix); err != nil {
		faults = append(faults, yamlconf.Invalid("prefix", "%v", err))
	}
	if r.suffix, err = bytetext.Parse(suffix); err != nil {
		faults = append(faults, yamlconf.Invalid("suffix", "%v", err))
	}
	if r.within = c.Within; r.within < 100*time.Millisecond || r.within > 30*time.Second {
		faults = append(faults, yamlconf.Invalid("within", "%v is out of range; use between 100ms and 30s", r.within))
	}
	for i, text := range c.Patterns {
		key := "patterns." + strconv.Itoa(i)
		switch expression, err := regexp.Compile(text); {
		case err != nil:
			faults = append(faults, yamlconf.Invalid(key, "%v; write a regular expression in single quotes, such as '[0-9]{10}'", err))
		case text == "":
			faults = append(faults, yamlconf.Invalid(key, "the pattern is empty; fill it in or remove it"))
		default:
			r.patterns = append(r.patterns, newPattern(expression))
		}
	}
	return r, errors.Join(faults...)
}

// Warnings returns what is allowed but is unlikely to be meant, each as "cause; remedy".
func Warnings(configs []Config, p *policy.Policy) (warnings []string) {
	for _, c := range configs {
		to, _ := c.route()
		for _, each := range to.patterns {
			if each.wide {
				warnings = append(warnings, fmt.Sprintf(`forward: the pattern %#q fits pieces of proofs, so it takes only bag tags and codes such as STAFF-42; `+
					`for other codes, give their length or their first letters`, each.expression))
			}
		}
	}
	const anyPass = "M1SPECIMEN/ANNA       EABC123 FRAJFKLH 0400 032Y012A0025 100"
	if d, _ := p.Present(nil, []byte(anyPass), time.Now()); len(configs) > 0 && d.Rule == policy.RuleDocumentNotNeeded {
		warnings = append(warnings, `forward: the policy asks for no boarding pass, so none is forwarded; add "match_holder: {with: [boarding-pass]}" to it`)
	}
	return warnings
}
