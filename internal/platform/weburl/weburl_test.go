package weburl

import (
	"net/url"
	"testing"
)

// The cases follow RFC 9110 section 4.2.3.
func TestSameServer(t *testing.T) {
	first := &url.URL{Scheme: "https", Host: "lists.example"}
	for address, want := range map[string]bool{
		"https://lists.example:443/a": true, "https://LISTS.example/a": true, "https://lists.example:/a": true,
		"https://lists.example:8443": false, "http://lists.example": false, "https://other.lists.example": false,
	} {
		if next, err := url.Parse(address); err != nil || SameServer(next, first) != want {
			t.Errorf("%s: want %v (%v)", address, want, err)
		}
	}
}
