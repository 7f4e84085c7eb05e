package e2e

import (
	"cmp"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit/gatetest"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
)

// must is for specimens, whose making cannot fail.
func must[T any](value T, err error) T { return trusttest.Must(value, err) }

// memberAt follows a path through nested objects, and the first item of each array.
func memberAt(o specimen.Object, path ...string) specimen.Object {
	for _, name := range path {
		if list, ok := o[name].([]specimen.Object); ok {
			o = list[0]
		} else {
			o = o[name].(specimen.Object)
		}
	}
	return o
}

// listedDose is a dose as a code states it. A number or a total of 0 is left out.
type listedDose struct {
	product                string
	number, total, daysAgo int
}

// vaccinee is the content of a proof of vaccination, for any format. With no
// doses it has the second of two.
type vaccinee struct {
	*specimen.World
	name  string
	born  any
	doses []listedDose
}

func (v vaccinee) listed() []listedDose {
	if v.doses == nil {
		return []listedDose{{"Comirnaty", 2, 2, 60}}
	}
	return v.doses
}

func (v vaccinee) last() (d listedDose, given time.Time) {
	d = v.listed()[len(v.listed())-1]
	return d, v.Now.AddDate(0, 0, -d.daysAgo)
}

func (v vaccinee) wholeName() string { return cmp.Or(v.name, "SPECIMEN ANNA") }

func (v vaccinee) birth() any { return cmp.Or[any](v.born, specimen.BirthDate) }

// codes returns the product in the EU's value set, ICD-11 and CVX.
func (d listedDose) codes() (eu, icd11, cvx string) {
	all := map[string][3]string{
		"Comirnaty": {"EU/1/20/1528", "XM8NQ0", "208"}, "Spikevax": {"EU/1/20/1507", "XM3DT5", "207"}, "Jcovden": {"EU/1/20/1525", "XM6QV1", "212"},
	}[d.product]
	return all[0], all[1], all[2]
}

// dcc takes the name's last word as the given name.
func (v vaccinee) dcc() string {
	d, given := v.last()
	content := specimen.DCCVaccination(d.number, d.total, given)
	event := memberAt(content, "v")
	event["mp"], _, _ = d.codes()
	if d.product != "Comirnaty" {
		event["ma"] = map[string]string{"Spikevax": "ORG-100031184", "Jcovden": "ORG-100001417"}[d.product]
	}
	end := strings.LastIndexAny(v.wholeName(), " <")
	content["dob"], content["nam"] = v.birth(), specimen.Object{"fnt": v.wholeName()[:end], "gnt": v.wholeName()[end+1:]}
	return must(v.DCCSigner.DCC(content, v.Now.Add(-time.Hour), v.Now.AddDate(1, 0, 0)))
}

func (v vaccinee) icvp(number string) string {
	d, given := v.last()
	_, icd11, _ := d.codes()
	return must(v.DCCSigner.ICVP(specimen.Object{"n": v.wholeName(), "dob": v.birth(), "v": specimen.Object{
		"dn": number, "tg": "RA01", "vp": icd11, "mp": d.product, "dt": given.UTC().Format(time.DateOnly),
	}}, v.Now.Add(-time.Hour)))
}

func (v vaccinee) sealData() specimen.Object {
	data := specimen.VDSNCVaccination(v.Now.AddDate(1, 0, 0))
	var events []specimen.Object
	for _, d := range v.listed() {
		_, icd11, _ := d.codes()
		events = append(events, specimen.Object{"des": icd11, "nam": d.product, "dis": "RA01.0", "vd": []specimen.Object{{
			"dvc": v.Now.AddDate(0, 0, -d.daysAgo).UTC().Format(time.DateOnly), "seq": d.number, "tot": d.total, "ctr": "UTO", "adm": "Clinic", "lot": "L1",
		}}})
		if d.total == 0 {
			delete(memberAt(events[len(events)-1], "vd"), "tot")
		}
	}
	person := memberAt(data, "msg", "pid")
	memberAt(data, "msg")["ve"], person["n"], person["dob"] = events, v.wholeName(), v.birth()
	return data
}

func (v vaccinee) seal() string { return must(v.BarcodeSigner.VDSNC(v.sealData())) }

func (v vaccinee) cred() string {
	d, given := v.last()
	fields := specimen.CREDVaccination(d.number, d.total, given)[3:]
	fields[0], fields[1], fields[5] = v.wholeName(), v.birth().(string), ""
	fields[4], _, _ = d.codes()
	return v.CREDKey.CRED("EU.DGC.VAX", 1, fields...)
}

func (v vaccinee) jwt() string {
	d, given := v.last()
	claims := v.DIDKey.Vaccination(d.number, d.total, given, v.Now.AddDate(1, 0, 0))
	proof := memberAt(claims, "vc", "credentialSubject", "vaccinationCredential")
	patient, dose := memberAt(proof, "patient"), memberAt(proof, "vaccination")
	patient["name"], patient["dob"], dose["product"], dose["auth_holder"] = v.wholeName(), v.birth(), d.product, ""
	return must(v.DIDKey.JWT(claims))
}

func (v vaccinee) cardClaims() specimen.Object {
	var doses []specimen.Object
	for _, d := range v.listed() {
		_, _, cvx := d.codes()
		dose := specimen.Immunization(cvx, v.Now.AddDate(0, 0, -d.daysAgo))
		dose["protocolApplied"] = []specimen.Object{{"doseNumberPositiveInt": d.number, "seriesDosesPositiveInt": d.total}}
		doses = append(doses, dose)
	}
	claims := v.CardKey.Claims(v.Now.Add(-time.Hour), "card", doses...)
	patient := memberAt(claims, "vc", "credentialSubject", "fhirBundle", "entry", "resource")
	patient["name"], patient["birthDate"] = []specimen.Object{{"text": v.wholeName()}}, v.birth()
	return claims
}

func (v vaccinee) card() string { return must(v.CardKey.SHC(v.cardClaims())) }

// everyFormat returns a code of each format, by the format's name.
func (v vaccinee) everyFormat() map[string]string {
	d, _ := v.last()
	return map[string]string{
		"dcc": v.dcc(), "icvp": v.icvp(strconv.Itoa(d.number)), "vds-nc": v.seal(), "cred": v.cred(), "safeisland": v.jwt(), "shc": v.card(),
	}
}

// judgeByGate has the running gate judge a code.
func judgeByGate(g *gatetest.Gate, client *gatetest.Client, code string) gatetest.Event {
	g.Scan(code)
	return client.Verdict()
}

// savedCode writes a file in the gate's folder.
func savedCode(t *testing.T, g *gatetest.Gate, name, content string) string {
	t.Helper()
	if err := os.WriteFile(g.Path(name), []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return g.Path(name)
}

// convertedCodes runs convert with the world's own keys, and returns its output.
func convertedCodes(t *testing.T, g *gatetest.Gate, to, source string) string {
	t.Helper()
	keys := t.TempDir()
	if err := g.World.WriteKeys(keys); err != nil {
		t.Fatal(err)
	}
	var complaints strings.Builder
	command := gatetest.Command(t, "convert", "--to", to, "--trust", g.Path("trust"),
		"--key", filepath.Join(keys, to+".key"), "--cert", filepath.Join(keys, to+".pem"), "-")
	command.Stdin, command.Stderr = strings.NewReader(source), &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("convert: %v: %s", err, &complaints)
	}
	return strings.TrimSpace(string(output))
}
