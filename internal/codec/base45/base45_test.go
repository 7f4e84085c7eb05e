package base45

import (
	"bytes"
	"testing"
)

func TestExamplesOfRFC9285(t *testing.T) {
	for data, text := range map[string]string{"AB": "BB8", "Hello!!": "%69 VD92EX0", "base-45": "UJCLQE7W581", "ietf!": "QED8WEX0"} {
		if got := Encode([]byte(data)); got != text {
			t.Errorf("Encode(%q) = %q", data, got)
		}
		if got, err := Decode([]byte(text)); string(got) != data {
			t.Errorf("Decode(%q) = %q, %v", text, got, err)
		}
	}
}

func TestCaseAndLineBreaks(t *testing.T) {
	if got, err := Decode([]byte("qed8\r\nwex0")); string(got) != "ietf!" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	for _, text := range []string{"GGW", "A", "BB8A", "::", "BB=", "B\x00B8"} {
		if got, err := Decode([]byte(text)); err == nil {
			t.Errorf("Decode(%q) = %q", text, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("QED8WEX0"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = Decode(data)
		if back, err := Decode([]byte(Encode(data))); err != nil || !bytes.Equal(back, data) {
			t.Errorf("round trip gave %q, %v", back, err)
		}
	})
}
