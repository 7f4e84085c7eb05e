package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
)

func TestVisaFromFilesAndTheAPI(t *testing.T) {
	g := gatetest.New(t)
	api := g.AddAPI([]string{"https://kiosk.example"}, "kiosk: verify")
	g.Start()
	visa := g.World.Visa()
	// Its stay and entries are a backslash, CR, LF and ETX.
	visa.Stay, visa.Entries = [3]byte{'\\', '\r', '\n'}, 3
	seal, err := g.World.SealSigner.VDS(visa.Seal())
	if err != nil {
		t.Fatal(err)
	}
	const terms = `"visa":{"stay":{"days":92,"months":13,"years":10},"entries":3}`
	compact := func(text string) string { return strings.Join(strings.Fields(text), "") }
	for _, sent := range []string{
		seal, seal + "\r\n", seal + "\x04", "]d1" + seal + "\r", "\x02]d1" + seal + "\x03", `]d4\000003` + strings.ReplaceAll(seal, `\`, `\\`),
	} {
		_, answer := g.Fetch(http.MethodPost, api+"/v1/verify", sent, "Authorization", "Bearer "+gatetest.Token("kiosk"))
		if answer = compact(answer); !strings.Contains(answer, `"result":"red","valid":true`) || !strings.Contains(answer, terms) {
			t.Errorf("%q: %s", sent, answer)
		}
	}

	lines := func(upper, lower string) string { return upper + "\r\n" + lower + "\r\n" }
	longer := visa
	longer.Expires = visa.Expires.AddDate(1, 0, 0)
	files := map[string]string{
		"seal": "]d1" + seal + "\x03", "passport": lines(specimen.Zone{Expires: visa.Expires}.Lines(44)),
		"sticker": lines(visa.Printed()), "altered": lines(longer.Printed()), "proof": g.Genuine(),
	}
	for _, c := range []struct{ accept, shown, want string }{
		{"visa", "seal", `"result":"pending"`},
		{"visa", "seal passport sticker", `"result":"green"`},
		{"visa", "seal passport altered", `"reason":"holder_mismatch"`},
		{"visa and vaccination", "seal passport proof", terms},
		{"visa and vaccination", "seal passport proof", `"result":"green"`},
	} {
		args := []string{"verify", "--json", "--trust", g.Path("trust"), "--policy", savedCode(t, g, "policy.yaml", "accept: "+c.accept)}
		for name := range strings.FieldsSeq(c.shown) {
			args = append(args, savedCode(t, g, name, files[name]))
		}
		if output, _ := gatetest.Command(t, args...).Output(); !strings.Contains(compact(string(output)), c.want) {
			t.Errorf("%s: want %s in %s", c.shown, c.want, output)
		}
	}
}
