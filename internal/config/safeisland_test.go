package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config/yamlconf"
)

func TestSafeIslandSection(t *testing.T) {
	for text, want := range map[string]string{
		"": "<nil>",
		"relays:\n  - https://relay.example/sms/\ntimeout: 1s":     "<nil>",
		"relays:\n  - https://relay.example\n  - relay.example":    `gate.yaml:3: relays: "relay.example" is not a web address`,
		"relays: https://relay.example/api/read/64945739540954873": `leave out "/api"`,
		"timeout: 1m":    "from 100ms to 10s",
		"ca: absent.pem": "absent.pem: no such file",
	} {
		var section SafeIsland
		err := yamlconf.Decode("gate.yaml", []byte(text), &section)
		if !strings.Contains(fmt.Sprint(err), want) || (section.AllowedRelays() != nil) != (err == nil) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
