package setting

import (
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
	for _, text := range []string{"", "# nothing\n", "trust:\n"} {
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
		"gate: *a":                                `gate.yaml:1: not valid YAML: unknown anchor`,
	} {
		err := Decode("gate.yaml", []byte(text), &document{})
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("devices:\n  - &a {type: serial, device: x}\n  - <<: *a\ntrust: {max_age: 3d}\ndoses: {a: 0x2}")
	f.Fuzz(func(t *testing.T, text string) {
		if err := Decode("gate.yaml", []byte(text), &document{}); err != nil && !strings.HasPrefix(err.Error(), "gate.yaml:") {
			t.Errorf("the error names no place: %v", err)
		}
	})
}
