// Package weburl compares HTTP and HTTPS addresses.
package weburl

import (
	"cmp"
	"net/url"
	"strings"
)

// SameServer reports whether two URLs name the same host and port. Host names
// ignore case, and a missing port is the scheme's default (RFC 9110 section 4.2.3).
func SameServer(a, b *url.URL) bool {
	return strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

func port(u *url.URL) string {
	return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
}
