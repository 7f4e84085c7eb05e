package yamlconf

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

type port struct {
	Device string `yaml:"device" required:"" path:""`
	Baud   int    `yaml:"baud"`
	Parity string `yaml:"parity" enum:"none,even"`
}

func (p *port) SetDefaults() { p.Baud, p.Parity = 9600, "none" }

func (p *port) Validate() error {
	if p.Baud < 300 {
		return Invalid("baud", "too slow")
	}
	return nil
}

type device struct {
	Type    string `yaml:"type"`
	Options any    `variant:""`
}

func (*device) Variants() map[string]any { return map[string]any{"serial": &port{}} }

type ages struct {
	MaxAge time.Duration `yaml:"max_age"`
}

type lamp struct {
	Line int `yaml:"line" bare:""`
}

func TestBareValue(t *testing.T) {
	var got map[string]lamp
	if err := Decode("gate.yaml", []byte("green: 17\nred: {line: 27}"), &got); err != nil || got["green"].Line != 17 || got["red"].Line != 27 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func (a *ages) SetDefaults() { a.MaxAge = time.Hour }

type document struct {
	Gate    string         `yaml:"gate"`
	On      *bool          `yaml:"on"`
	Tags    []string       `yaml:"tags"`
	Doses   map[string]int `yaml:"doses"`
	Devices []device       `yaml:"devices"`
	Trust   ages           `yaml:"trust"`
}

func TestDecode(t *testing.T) {
	yes := true
	want := document{
		Gate: "007", On: &yes, Tags: []string{"NO"}, Doses: map[string]int{"Brand X": 2}, Trust: ages{36 * time.Hour},
		Devices: []device{{"serial", &port{"/etc/tty", 9600, "even"}}, {"serial", &port{"/dev/tty", 9600, "even"}}},
	}
	text := `---
GATE: 007
on: Yes
tags: NO
doses: {Brand X: 2}

devices:
  - &first {type: Serial, device: tty, parity: EVEN}
  - <<: *first
    device: /dev/tty
trust:
  Max-Age: 1d 12 hours
`
	for name, saved := range map[string]string{
		"clean":               text,
		"Windows":             "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"),
		"tabs on blank lines": strings.ReplaceAll(text, "\n\n", "\n\t\n \t# note\n"),
		"code page":           "# T\xfcr\n" + text,
		"word processor":      strings.NewReplacer("  - ", "\u3000\u3000– ", "007", "007\u200b", "trust:", "\ufefftrust:", "12 h", "12\u202fh").Replace(text),
		"Markdown":            "```yaml\n" + text + "```\n",
		"no-breaks":           strings.ReplaceAll(text, "  ", "\u00a0\u00a0"),
	} {
		var got document
		if err := Decode("/etc/gate.yaml", []byte(saved), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestColonsNeedNoQuotes(t *testing.T) {
	var got map[string]map[string][]string
	err := Decode("gate.yaml", []byte("a: {b: [https://relay.example:8443/x?y=1, did:elsi:X, 127.0.0.1:80], c: 05e0:1900}"), &got)
	want := map[string][]string{"b": {"https://relay.example:8443/x?y=1", "did:elsi:X", "127.0.0.1:80"}, "c": {"05e0:1900"}}
	if err != nil || !reflect.DeepEqual(got["a"], want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAbsentSectionHasDefaults(t *testing.T) {
	for _, text := range []string{"", "# nothing\n", "trust: {}"} {
		var got document
		if err := Decode("gate.yaml", []byte(text), &got); err != nil || got.Trust.MaxAge != time.Hour {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestFaults(t *testing.T) {
	const serial = "devices:\n  - type: serial\n"
	for text, want := range map[string]string{
		serial + "    device: a\n    baudrate: 1": `gate.yaml:4: unknown key "baudrate"; did you mean "baud"?`,
		serial + "    devcie: a":                  `gate.yaml:3: unknown key "devcie"; did you mean "device"?`,
		serial:                                    `gate.yaml:2: "device" is missing`,
		serial + "    device: a\n    baud: 1":     `gate.yaml:4: baud: too slow`,
		serial + "    device: a\n    baud: fast":  `gate.yaml:4: baud: "fast" is not a whole number`,
		serial + "    device: a\n    parity: odd": `gate.yaml:4: parity: "odd" is unknown; use one of none, even`,
		serial + "    device: a\n    parity: ''":  `gate.yaml:4: parity: the value is empty; fill it in, or remove the key for its default, none`,
		"devices:\n  - serial":                    `gate.yaml:2: an entry of "devices" must hold keys`,
		"devices: [{type: seriel}]":               `gate.yaml:1: type: "seriel" is unknown; did you mean "serial"?`,
		"devices: [{device: a}]":                  `gate.yaml:1: "type" is missing; add one of serial`,
		"trust:\n  max_age: 72":                   `gate.yaml:2: max_age: "72" is not a length of time`,
		"trust:\n\tmax_age: 1h":                   `gate.yaml:2: this line is indented with a tab`,
		"trust:\n  max_age:1h":                    `gate.yaml:1: "trust" must hold keys`,
		"gate: a\n\nGate: b":                      `gate.yaml:3: "Gate" is already set on line 1`,
		"gate: a\n---\ngate: b":                   `gate.yaml:3: a second YAML document`,
		"gate: [a]":                               `gate.yaml:1: "gate" takes a single value`,
		"gate: “A12”":                             `gate.yaml:1: gate: the value is in curly quotes`,
		"gate: a\ntags: [a, b":                    `gate.yaml:2: not valid YAML`,
		"tags: []\ngate: Z\xfcrich":               `gate.yaml:2: this line is not UTF-8`,
		"tags: &a [*a]":                           `gate.yaml:1: `,
		"gate: \"a\ntags: []\n\non: yes":          `gate.yaml:1: not valid YAML`,
		"trust:\n    max_age: 1h\n  gate: a":      `gate.yaml:3: not valid YAML`,
		"gate: ”A12”":                             `gate.yaml:1: gate: the value is in curly quotes`,
		"gate: !env NAME":                         `gate.yaml:1: a tag such as !include is not supported`,
		"trust:\n  <<: other":                     `gate.yaml:2: "<<" takes keys from an anchor`,
		"tags: a, b":                              `gate.yaml:1: "tags" takes a list`,
		"tags:\n  -a\n  -b":                       `gate.yaml:1: "tags" takes a list`,
		"gate: a\ntags:\n  # - a":                 `gate.yaml:2: tags: the value is empty`,
		"tags: []":                                `gate.yaml:1: tags: the list is empty`,
		"tags: [a, ' ']":                          `gate.yaml:1: an entry of "tags" is empty`,
		"trust:":                                  `gate.yaml:1: trust: the value is empty`,
		"trust:\n  max_age: ~":                    `gate.yaml:2: max_age: the value is empty`,
		"doses:\n  a: 1\n  b:":                    `gate.yaml:3: b: the value is empty`,
		"gate: *a":                                `gate.yaml:1: not valid YAML: unknown anchor`,
	} {
		err := Decode("gate.yaml", []byte(text), &document{})
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestDurations(t *testing.T) {
	const refused, day = -1, 24 * time.Hour
	for text, want := range map[string]time.Duration{
		"72 h": 72 * time.Hour, "72HRS": 72 * time.Hour, "3d": 3 * day, "1.5 days": 36 * time.Hour, "2 weeks": 14 * day, "0": 0,
		"5 mins": 5 * time.Minute, "30 secs": 30 * time.Second, "500 ms": 500 * time.Millisecond, "1h0m1.5µs": time.Hour + 1500,
		"": refused, "72": refused, "1 2h": refused, "1,5h": refused, "-1h": refused, "3 months": refused, "1e1d": refused, "1h30": refused, "36500d1s": refused,
	} {
		if got, err := ParseDuration(text); (err != nil) != (want == refused) || err == nil && got != want {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestLimits(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x]\n"
	var unknown strings.Builder
	for i := range 500 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
		fmt.Fprintf(&unknown, "key%d: 1\n", i)
	}
	for text, want := range map[string]string{
		laughs: "200000 values",
		"gate: &a " + strings.Repeat("x", 10_000) + "\ntags: [" + strings.Repeat("*a,", 500) + "]": "4 MiB",
		"tags: " + strings.Repeat("[", 200) + strings.Repeat("]", 200):                             "100 levels",
		unknown.String(): "gate.yaml:51: there are more faults",
	} {
		err := Decode("gate.yaml", []byte(text), &document{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count(err.Error(), "\n") > maxFaults {
			t.Errorf("want %q, got %.200v", want, err)
		}
	}
	if err := Load("/dev/zero", &document{}); err == nil || !strings.Contains(err.Error(), "limit of 1 MiB") {
		t.Errorf("a file with no end: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("tags:\n\u3000– a\u200b\ntrust: {max_age: 1.5 weeks 2h}\non: Yes")
	f.Add("devices:\n  - &a {type: serial, device: x}\n  - <<: *a\ntrust: {max_age: 3d}\ndoses: {a: 0x2}")
	f.Fuzz(func(t *testing.T, text string) {
		if err := Decode("gate.yaml", []byte(text), &document{}); err != nil && !strings.HasPrefix(err.Error(), "gate.yaml:") {
			t.Errorf("the error names no place: %v", err)
		}
	})
}
