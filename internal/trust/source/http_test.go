package source

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// FuzzHeadersAndDIDs covers the headers and names that this package parses itself.
func FuzzHeadersAndDIDs(f *testing.F) {
	f.Add("120", "", "did:web:lab.example%3A8443:a:b")
	f.Add("Fri, 31 Dec 1999 23:59:59 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "did:web:lab.example")
	f.Fuzz(func(t *testing.T, retry, date, id string) {
		before := time.Now()
		if at := retryAfter(http.Header{"Retry-After": {retry}, "Date": {date}}); !at.IsZero() && (at.Before(before) || time.Until(at) > MaxRetryAfter) {
			t.Errorf("the pause lasts until %v", at)
		}
		if address := webAddress(id); address != "" && didSyntax.MatchString(id) && checkURL(address, false) == nil {
			if u, err := url.Parse(address); err != nil || u.Scheme != "https" || u.User != nil || !strings.HasSuffix(u.Path, "/did.json") {
				t.Errorf("%s is fetched from %s", id, address)
			}
		}
	})
}
