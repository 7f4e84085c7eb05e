package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/config"
)

func TestHubExampleLoads(t *testing.T) {
	cfg, err := config.Load("../../configs/hub.yaml")
	if err != nil || cfg.Hub == nil || cfg.Gate != "terminal-1" || cfg.Audit.MaxSize != 4<<30 || cfg.Hub.Policy.ReuseAfter == 0 {
		t.Fatalf("%+v, %v", cfg, err)
	}
	if _, err := config.LoadHub("../../configs/sealgate.yaml"); err == nil || !strings.Contains(err.Error(), "a gate's configuration") {
		t.Errorf("a gate's file as a hub's: %v", err)
	}
}

func TestFleetFaultsNameTheirLine(t *testing.T) {
	const hub = "hub: x # not for a gate, scanners: none\ntrust: {sources: [{type: files, path: .}]}\n"
	const gate = "scanners: [{type: serial, device: /dev/ttyACM0}]\n"
	for text, want := range map[string]string{
		hub + "nats: {listen: 4222, urls: a}":                                 ":3: listen: with urls the hub joins a cluster",
		hub + "nats: {listen: hub.example}":                                   ":3: listen: \"hub.example\" is not an IP address",
		hub + "nats:\n  urls: ['https://a']":                                  ":4: urls: \"https://a\" is not the address of a NATS server",
		hub + "nats: {replicas: 3}":                                           ":3: replicas: it applies only to a cluster",
		hub + "web: {listen: '0.0.0.0:8490'}":                                 "needs a token and TLS",
		hub + "audit: {max_size: 64}":                                         ":3: max_size: it must be at least 1MiB",
		gate + "displays: [" + strings.Repeat("{type: terminal}, ", 65) + "]": ":2: displays: a gate has at most 64",
		gate + "fleet: {credential: absent}":                                  "absent: no such file",
		gate + "fleet: {credential: the.yaml}":                                "it is no fleet credential",
		gate + "fleet:\n  credential: x\n  passback: {timeout: 1m}":           ":4: timeout: it must be between",
	} {
		path := filepath.Join(t.TempDir(), "the.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := config.Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\nwant %q, got %v", text, want, err)
		}
	}
}
