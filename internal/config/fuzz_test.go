package config

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

// FuzzSections reaches the values that each section reads for itself.
func FuzzSections(f *testing.F) {
	f.Add(`scanners:
  - {type: serial, usb: "05e0:1200", baud: 9600, setup: ['\x16M\r']}
  - {name: b, type: keyboard, layout: de}
  - {name: c, type: camera, url: "http://u:p@camera.example/a"}
displays:
  - {type: web, listen: "[::1]:8480", hosts: [gate.example]}
  - {type: gpio, chip: gpiochip0, green: 17, relay: {line: 22, active: low, hold: 500ms}}
audit: {max_size: 2 MiB, keep_for: 3d}
safeisland: {relays: ["https://relay.example"]}`)
	f.Add(`hub: one
nats: {listen: ":4222"}
trust:
  sources:
    - {type: did, dids: ["did:web:lab.example%3A8443:a"]}
    - {type: crl, countries: [AUS], url: "https://lists.example/{country}.crl"}
    - {type: cred-keys, keys: [{id: KEYS.EXAMPLE.ORG, types: [BADGE]}]}
policy: {reuse_after: 5m}`)
	path := filepath.Join(f.TempDir(), "gate.yaml")
	elsewhere := regexp.MustCompile(`(^|[^:/\w])/|\.\.`) // a file that is named is read
	f.Fuzz(func(t *testing.T, text string) {
		if elsewhere.MatchString(text) {
			return
		}
		for _, into := range []any{&Config{}, &Hub{}} {
			if err := yamlconf.Decode(path, []byte(text), into); err != nil && !strings.HasPrefix(err.Error(), path+":") {
				t.Errorf("the error names no place: %v", err)
			}
		}
	})
}
