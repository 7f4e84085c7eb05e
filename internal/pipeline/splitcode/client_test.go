package splitcode

import "testing"

func TestParseBase(t *testing.T) {
	for text, good := range map[string]bool{
		" https://relay.example/ ": true, "http://127.0.0.1:8481/sms": true,
		"relay.example": false, "ftp://relay.example": false, "https://": false, "https://u:p@relay.example": false,
		"https://*.example": false, "https://relay.example/api/read/": false, "https://relay.example/api": false, "https://relay.example?x": false,
	} {
		if _, err := ParseBase(text); (err == nil) != good {
			t.Errorf("%q: %v", text, err)
		}
	}
}
