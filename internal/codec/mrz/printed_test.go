package mrz

import "testing"

func FuzzParseVisa(f *testing.F) {
	const upper, lower = "VCD<<DENT<<ARTHUR<PHILIP<<<<<<<<<<<<", "1234567XY7GBR5203116M2105253<<<<<<<<"
	for text, want := range map[string]bool{
		upper + "\r\n" + lower: true, lower + "\r" + upper: true, upper + "2" + lower[1:]: false, "I" + upper[1:] + lower: false, upper: false, "V": false, "": false,
	} {
		if read := ParseVisa([]byte(text)) != nil; read != want || Shows([]byte(text), []string{upper, lower[:28]}) != want {
			f.Errorf("%q: read is %t", text, read)
		}
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if d := ParseVisa(data); d != nil && d.Family == "" {
			t.Errorf("%q has no name", data)
		}
	})
}
