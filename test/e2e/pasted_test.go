package e2e

import (
	"bytes"
	"image/jpeg"
	"image/png"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/scanner/textinput"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/pipeline"
	"github.com/sealgate/sealgate/pipeline/policy"
	"github.com/sealgate/sealgate/trust/files"
)

func wrappedAt(width int, text string) string {
	return regexp.MustCompile(".{"+strconv.Itoa(width)+"}").ReplaceAllString(text, "$0\n")
}

func eachLineWith(before, after, text string) string {
	return before + strings.ReplaceAll(text, "\n", after+"\n"+before) + after
}

// pasteChanges are the ways in which a code changes on its way through other programs.
func pasteChanges() map[string]func(string) string {
	return map[string]func(string) string{
		"blank lines":       func(code string) string { return "\r\n\r\n" + code + "\r\n \r\n\r\n" },
		"in a CSV row":      func(code string) string { return `"` + strings.ReplaceAll(code, `"`, `""`) + "\";;\r\n" },
		"in a JSON string":  strconv.Quote,
		"in smart quotes":   func(code string) string { return "“" + code + "”" },
		"in single quotes":  func(code string) string { return "'" + code + "'" },
		"in Markdown":       func(code string) string { return "```text\n" + code + "\n```\n" },
		"wrapped":           func(code string) string { return wrappedAt(76, code) },
		"wrapped at spaces": func(code string) string { return strings.Replace(code, " ", "\n", 3) },
		"wrapped, and the ends of lines trimmed": func(code string) string {
			return regexp.MustCompile(` \n`).ReplaceAllString(wrappedAt(16, code), "\n")
		},
		"in a reply":          func(code string) string { return eachLineWith("> ", "\r", wrappedAt(72, code)) },
		"indented by a tab":   func(code string) string { return eachLineWith("\t", "", wrappedAt(16, code)) },
		"in a letter":         func(code string) string { return "Dear all,\n\n" + wrappedAt(76, code) + "\n\nKind regards,\nAnna\n" },
		"non-breaking spaces": func(code string) string { return "\u00a0" + strings.ReplaceAll(code, " ", "\u00a0") + "\u00a0" },
		"zero-width spaces":   func(code string) string { return "\u200e" + strings.ReplaceAll(wrappedAt(30, code), "\n", "\u200b") },
		"soft hyphens":        func(code string) string { return strings.ReplaceAll(wrappedAt(50, code), "\n", "\u00ad") },
		"accents apart":       norm.NFD.String,
		"Windows-1252":        func(code string) string { return must(charmap.Windows1252.NewEncoder().String(code)) },
		"UTF-8 twice":         func(code string) string { return must(charmap.Windows1252.NewDecoder().String(code)) },
		"UTF-16, wrapped": func(code string) string {
			return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(eachLineWith("", "\r", wrappedAt(80, code))))
		},
	}
}

// A genuine code that was pasted from mail or a spreadsheet must not be called
// forged, and a forged one must stay so.
func TestAPastedCodeIsJudgedLikeAScan(t *testing.T) {
	g := gatetest.New(t)
	snapshot, _, err := files.Load(g.Path("trust"))
	if err != nil {
		t.Fatal(err)
	}
	person := vaccinee{World: g.World, name: "MÜLLER-Šimek  ZOË"}
	codes := person.everyFormat()
	codes["forged"] = strings.Replace(codes["vds-nc"], "ZOË", "EVA", 1)
	for format, code := range codes {
		for name, paste := range pasteChanges() {
			basis := pipeline.Basis{Trust: snapshot, Policy: policy.Default()}
			v := pipeline.VerifyAll(t.Context(), textinput.Codes([]byte(paste(code)), snapshot), basis, g.World.Now)
			if want := map[bool]string{true: "bad_signature", false: "ok"}[format == "forged"]; string(v.Reason) != want {
				t.Errorf("%s, %s: %s\n%q", format, name, v.Message, paste(code))
			}
		}
	}
}

func TestEachCommandTakesAPastedCode(t *testing.T) {
	g := gatetest.New(t)
	g.WriteConfig()
	person := vaccinee{World: g.World}
	first := vaccinee{World: g.World, doses: []listedDose{{"Comirnaty", 1, 2, 81}}}.dcc()
	mail := "Hello,\n\n" + wrappedAt(76, "hc1:"+first[4:]) + "\n\n" + pasteChanges()["in a reply"](person.dcc()) + "\n\nRegards\n"
	if seal := convertedCodes(t, g, "vds-nc", mail); strings.Count(seal, `"seq"`) != 2 {
		t.Errorf("two DCCs in a mail became %s", seal)
	}
	if dccs := convertedCodes(t, g, "dcc", pasteChanges()["in a CSV row"](person.seal())); !strings.HasPrefix(dccs, "HC1:") {
		t.Errorf("a seal in a CSV row became %s", dccs)
	}

	// A camera stores a photo on its side, and says so in its EXIF data.
	var photo bytes.Buffer
	must(0, jpeg.Encode(&photo, must(png.Decode(bytes.NewReader(must(specimen.PNG(person.dcc()))))), nil))
	const turned = "\xff\xe1\x00\x22Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00\x00\x00\x00\x00"
	for name, content := range map[string]string{
		"mail.txt":   mail,
		"chunks.csv": `"` + strings.Join(specimen.Chunks(person.card(), 3), "\"\r\n\"") + `"`,
		"frames.txt": wrappedAt(76, strings.Join(specimen.Frames(person.jwt(), 3), "\n")),
		"parts.eml":  "Hello,\n\n" + wrappedAt(76, strings.Join(specimen.Chunks(person.card(), 2), "\n\nand then\n")) + "\n\nRegards\n",
		"both.eml":   "Hello,\n\n" + person.jwt() + "\n\n" + first + "\n",
		"code.png":   person.cred(),
		"photo.txt":  string(slices.Insert(photo.Bytes(), 2, []byte(turned)...)) + "a maker's trailer",
	} {
		path := savedCode(t, g, name, content)
		if output, status := g.Run("verify", path); status != 0 {
			t.Errorf("verify %s: %s", name, output)
		}
		if output, err := gatetest.Command(t, "inspect", path).CombinedOutput(); err != nil {
			t.Errorf("inspect %s: %s", name, output)
		}
	}
}
