package walletfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// zipped takes a name and a content in turn.
func zipped(files ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		file, _ := archive.Create(files[i])
		_, _ = file.Write([]byte(files[i+1]))
	}
	_ = archive.Close()
	return out.String()
}

// declared is a pass with one more file, of which only the header is real.
func declared(header zip.FileHeader) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	file, _ := archive.CreateRaw(&header)
	_, _ = file.Write([]byte(plain))
	file, _ = archive.Create("other/pass.json")
	_, _ = file.Write([]byte(plain))
	_ = archive.Close()
	return out.String()
}

func pass(text string) string { return zipped("icon.png", "\x89PNG", "pass.json", text) }

func utf16(text string) string {
	text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return text
}

const plain = `{"barcodes":[{"format":"PKBarcodeFormatQR","message":"A","messageEncoding":"iso-8859-1"}]}`

// The digits for "eyJ" are those that start every card in the specification's examples.
var goodFiles = []struct{ name, file, want string }{
	{"new member", pass(plain), "qr A"},
	{"old member", pass(`{"barcodes":[],"barcode":{"format":"PKBarcodeFormatPDF417","message":"M1"}}`), "pdf417 M1"},
	{"both members", pass(`{"barcode":{"message":"old"},"barcodes":[{"format":"PKBarcodeFormatAztec","message":"new"}]}`), "aztec new"},
	{"alternatives", pass(`{"barcodes":[{"format":"PKBarcodeFormatCode128","message":"1"},{"message":"A"},{"format":"PKBarcodeFormatAztec","message":"A"},null]}`), "qr A"},
	{"binary", pass(`{"barcode":{"message":"\u00dc\u0003\u0000\u0080","messageEncoding":"ISO-8859-1"}}`), "qr \xdc\x03\x00\x80"},
	{"UTF-8", pass(`{"barcode":{"message":"é","messageEncoding":"UTF-8"}}`), "qr é"},
	{"wrongly declared", pass(`{"barcode":{"message":"Ω","messageEncoding":"iso-8859-1"}}`), "qr Ω"},
	{"signed JSON", pass(`{"barcode":{"message":"{é}","messageEncoding":"iso-8859-1"}}`), "qr {é}"},
	{"file in Latin-1", pass("{\"barcode\":{\"message\":\"\xe9\",\"messageEncoding\":\"utf-8\"}}"), "qr é"},
	{"BOM and padding", pass("\ufeff" + plain + "\r\n\x00"), "qr A"},
	{"UTF-16", pass(utf16(plain)), "qr A"},
	{"lenient JSON", pass("{ // it's \"new\"\n\"a\":1,\"a\":\"O\\'N\r\n\t\",/* } */\"barcodes\":[{\"message\":\"a//b,]/*\\\"\",},\n],}"), `qr a//b,]/*"`},
	{"zipped by hand", zipped("__MACOSX/x.pass/._pass.json", "\x00\x05", `x.pass\Pass.JSON`, plain), "qr A"},
	{"with a translation", zipped("de.lproj/pass.json", "", "pass.json", plain), "qr A"},
	{"with a file like DIVOC's", zipped("certificate.json", "{}", "PASS.JSON", plain), "qr A"},
	{"card after a long member", `{"note":"` + strings.Repeat("x", 5000) + `","verifiableCredential":["eyJ"]}`, "qr shc:/567629"},
	{"bundle", zipped("1.pkpass", pass(plain), "2.pkpass", pass(`{}`), "3.PKPASS", pass(`{"barcode":{"message":"B"}}`)), "qr A|qr B"},
	{"cards", `{"verifiableCredential":["eyJ","-.z"]}`, "qr shc:/567629|qr shc:/000177"},
	{"one card, wrapped", utf16("\r\n{\"verifiableCredential\" : \"ey\r\n J\"}"), "qr shc:/567629"},
	{"card from a chat", "```json\n// mine\n{\"verifiableCredential\":[\"eyJ\"]}\n```\n", "qr shc:/567629"},
	{"card as digits", `{"verifiableCredential":["shc:/56"]}`, "qr shc:/56"},
	{"one damaged card", `{"verifiableCredential":["é","eyJ"]}`, "qr shc:/18|qr shc:/567629"},
}

func TestRead(t *testing.T) {
	for _, c := range goodFiles {
		codes, err := Read([]byte(c.file))
		var got []string
		for _, code := range codes {
			got = append(got, code.Symbology+" "+string(code.Data))
		}
		if err != nil || strings.Join(got, "|") != c.want || !Is([]byte(c.file)) {
			t.Errorf("%s: got %q, %v", c.name, got, err)
		}
	}
}

func TestBadFiles(t *testing.T) {
	var many []string
	for i := range maxPasses + 1 {
		many = append(many, fmt.Sprint(i, ".pkpass"), pass(plain))
	}
	half := declared(zip.FileHeader{Name: "strip.png", UncompressedSize64: maxUnpacked / 2})
	for _, c := range []struct{ file, want string }{
		{pass(plain)[:150], "damaged or cut short"},
		{zipped(), "no pass.json"},
		{zipped("letter.txt", "x"), "no pass.json"},
		{zipped("a.pkpass", zipped("b.pkpass", pass(plain))), "no pass.json"},
		{pass(plain[:40]), "pass.json in the zip: it is cut short"},
		{pass(`{"barcode" 1}`), "JSON is malformed"},
		{pass(`{"barcode":{"format":"PKBarcodeFormatCode128","message":"1"}}`), "has no QR"},
		{pass(plain + strings.Repeat(" ", 256<<10)), "inflates past the limit of 256 KiB"},
		{declared(zip.FileHeader{Name: "strip.png", UncompressedSize64: 1<<64 - 2}), "inflates past the limit of 64 MiB"},
		{zipped("1.pkpass", half, "2.pkpass", half), "inflates past the limit of 64 MiB"},
		{declared(zip.FileHeader{Name: "pass.json", UncompressedSize64: 5, CompressedSize64: uint64(len(plain))}), "it is damaged"},
		{declared(zip.FileHeader{Name: "pass.json", Flags: 1}), "locked with a password"},
		{zipped(many...), "more passes than the limit of 32"},
		{`{"verifiableCredential":["eyJ`, "cut short"},
		{`{"verifiableCredential":["eyJ"]}{"verifiableCredential":["eyJ"]}`, "text after"},
		{`{"verifiableCredential":[]}`, "holds no card"},
		{`{"verifiableCredential":[{}]}`, "entry 1"},
		{`{"verifiableCredential":[` + strings.Repeat(`"e",`, maxCodes+1) + `]}`, "the limit of 256"},
		{`{"verifiableCredential":["` + strings.Repeat("e", maxListBytes) + `"]}`, "the limit of 512 KiB"},
	} {
		codes, err := Codes([]byte(c.file))
		if codes != nil || err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ErrTooLarge) != strings.Contains(c.want, "limit") {
			t.Errorf("got %q, %v; want an error with %q", codes, err, c.want)
		}
	}
}

func TestACodeIsNoFile(t *testing.T) {
	for _, code := range []string{"", "HC1:X", `{"data":{"n":"\"verifiableCredential\":"}}`, zipped("certificate.json", "{}"), "PK1234"} {
		if Is([]byte(code)) {
			t.Errorf("%q was taken for a file", code)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range goodFiles {
		f.Add([]byte(c.file))
	}
	f.Add([]byte(plain))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, file := range [][]byte{data, []byte(pass(string(data)))} {
			if codes, err := Read(file); (err == nil) != (len(codes) > 0) {
				t.Fatalf("got %d codes and %v", len(codes), err)
			}
		}
	})
}
