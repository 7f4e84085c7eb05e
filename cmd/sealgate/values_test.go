package main

import (
	"net/netip"
	"net/url"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/audit"
	"github.com/sealgate/sealgate/internal/config"
	"github.com/sealgate/sealgate/internal/pipeline/splitcode"
	"github.com/sealgate/sealgate/internal/platform/httpserver"
)

// FuzzValues covers the single values that flags and settings take.
func FuzzValues(f *testing.F) {
	for _, seed := range []string{"2026-03-01 14:30", "2 days ago", "1.5 GiB", "[::1]:8480", "localhost:4222", "https://relay.example/x/"} {
		f.Add(seed)
	}
	now := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	f.Fuzz(func(t *testing.T, text string) {
		start, err := parseWhen(text, now, false)
		if end, _ := parseWhen(text, now, true); err == nil && end.Before(start) {
			t.Errorf("it starts at %v and ends at %v", start, end)
		}
		if size := audit.Size(0); size.UnmarshalText([]byte(text)) == nil && size < 0 {
			t.Errorf("a size of %d", size)
		}
		if pages := (httpserver.Config{Listen: text}); pages.Validate() == nil {
			if u, err := url.Parse(pages.URL()); err == nil && !netip.MustParseAddr(u.Hostname()).IsLoopback() {
				t.Errorf("%s is served with no token", u)
			}
		}
		if server := (config.HubNATS{Listen: text}); server.Validate() == nil {
			if _, err := netip.ParseAddrPort(server.Listen); err != nil {
				t.Errorf("the hub is to listen on %q", server.Listen)
			}
		}
		if base, err := splitcode.ParseBase(text); err == nil && (base.User != nil || base.RawQuery != "" || base.Hostname() == "") {
			t.Errorf("a relay at %s", base)
		}
	})
}
