package convert

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/sealgate/sealgate/internal/issuer"
	"github.com/sealgate/sealgate/internal/issuer/specimen"
	"github.com/sealgate/sealgate/internal/testkit"
	"github.com/sealgate/sealgate/internal/trust/trusttest"
	"github.com/sealgate/sealgate/pipeline/credential"
	"github.com/sealgate/sealgate/trust"
	"github.com/sealgate/sealgate/trust/files"
)

var now = time.Date(2022, 3, 15, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T { return trusttest.Must(value, err) }

type world struct {
	*specimen.World
	trust *trust.Snapshot
}

func newWorld(t *testing.T) *world {
	w, dir := &world{World: must(specimen.NewWorld(now))}, t.TempDir()
	err := w.WriteTrust(dir)
	if err == nil {
		w.trust, _, err = files.Load(dir)
	}
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func parsed(text string) (value any) {
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		panic(err)
	}
	return value
}

// edit replaces pairs of texts, each of which must be there.
func edit(text string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			panic("no " + pairs[i] + " in " + text)
		}
		text = strings.ReplaceAll(text, pairs[i], pairs[i+1])
	}
	return text
}

// The guide does not print the claims of its DCCs; these give its cvf and cvu.
func (w *world) toSeal(o Options, contents ...string) (*issuer.VDSNC, error) {
	var sources []*Source
	for i, content := range contents {
		issued := time.Date(2021, 2, 18, 9, 0, 0, 0, time.UTC)
		text := must(w.DCCSigner.DCC(parsed(content), issued, issued.AddDate(2, 0, 0)))
		sources = append(sources, must(Open(fmt.Sprint("C", i+1), []byte(text), credential.DCC, w.trust, now)))
	}
	seal, _, err := ToVDSNC(sources, "UT", o)
	return seal, err
}

func (w *world) toDCCs(o Options, data string) (*DCCs, error) {
	at := time.Date(2022, 1, 10, 0, 0, 0, 0, time.UTC)
	if strings.Contains(data, "icao.rcvy") {
		at = time.Date(2021, 3, 1, 0, 0, 0, 0, time.UTC)
	}
	return ToDCC(must(Open("V", []byte(must(w.BarcodeSigner.VDSNC(parsed(data)))), credential.VDSNC, w.trust, at)), at, o)
}

func same(t *testing.T, got any, want string) {
	t.Helper()
	a, b := jsontext.Value(must(json.Marshal(got))), jsontext.Value(want)
	if a.Canonicalize() != nil || b.Canonicalize() != nil || string(a) != string(b) {
		t.Errorf("\n got %s\nwant %s", a, b)
	}
}

// The values of the guide's worked examples.
const (
	ministry = "Ministry of Health Welfare and Sport"
	holder   = `"ver":"1.0.0","nam":{"fn":"Achternaam","fnt":"ACHTERNAAM","gn":"Voornaam","gnt":"VOORNAAM"},"dob":"1964-01-01"`
	first    = `{` + holder + `,"v":[{"tg":"840539006","vp":"1119349007","mp":"EU/1/20/1528","ma":"ORG-100030215","dn":1,"sd":2,
		"dt":"2021-02-18","co":"AT","is":"` + ministry + `","ci":"urn:uvci:01:NL:1135b2fc930845f485d0ef5b35a922e3"}]}`
	recovered = `{` + holder + `,"r":[{"tg":"840539006","fr":"2021-03-25","co":"NL","is":"` + ministry + `",
		"df":"2021-04-12","du":"2021-07-12","ci":"urn:uvci:01:NL:0b34da1923fa4387a00087feda9bea9f"}]}`

	smithFirst  = `{"dvc":"2021-12-03","seq":1,"tot":2,"ctr":"UTO","adm":"RIVM","lot":"VC35679","dvn":"2021-12-24"}`
	smithSecond = `,{"dvc":"2021-12-24","seq":2,"tot":2,"ctr":"UTO","adm":"RIVM","lot":"VC87540"}`
	smith       = `{"hdr":{"t":"icao.vacc","v":2,"is":"UTO"},"msg":{"uvci":"U32870","cvf":"2021-12-03","cvu":"2022-12-03",
		"pid":{"n":"Smith Bill","dob":"1990-01-02","sex":"M","i":"A1234567Z","ai":"L4567890Z"},
		"ve":[{"des":" XM8NQ0","nam":"Comirnaty","mfg":"Pfizer Europe MA EEIG","mah":"BioNTech Manufacturing GmbH","dis":"RA01.0",
		"vd":[` + smithFirst + smithSecond + `]}],"opt":"Recovered COVID-19 patient"}}`
	green = `{"hdr":{"t":"icao.rcvy","v":1,"is":"UTO"},"msg":{"urci":"U56900","cvf":"2021-02-01","cvu":"2021-05-01",
		"pid":{"n":"Green Martin","dob":"1978-03-08","dt":"P","dn":"E7654321K"},"tr":{"sot":"UTO","dnt":"2021-01-06"},"opt":"ID1234567"}}`
)

var (
	second  = edit(first, `"dn":1`, `"dn":2`, "2021-02-18", "2021-03-11")
	moderna = edit(second, "EU/1/20/1528", "EU/1/20/1507", "ORG-100030215", "ORG-100031184", `"VOORNAAM"`, `"Voornaam"`)
)

func TestGuidesExamplesToVDSNC(t *testing.T) {
	w := newWorld(t)
	const (
		person = `"uvci":"U123890","pid":{"n":"VOORNAAM ACHTERNAAM","dob":"1964-01-01","i":"A1234567Z","ai":"L4567890Z","sex":"M"}`
		period = `"cvf":"2021-02-18","cvu":"2023-02-18",`
		dose1  = `{"dvc":"2021-02-18","seq":1,"tot":2,"ctr":"AUT","adm":"` + ministry + `","lot":""}`
		dose2  = `{"dvc":"2021-03-11","seq":2,"tot":2,"ctr":"AUT","adm":"` + ministry + `","lot":""}`
		pfizer = `{"des":"XM8NQ0","nam":"Comirnaty","mah":"Biontech Manufacturing GmbH","dis":"RA01.0","vd":[`
		mixed  = `]},{"des":"XM3DT5","nam":"Moderna","mfg":"Rovi Pharma Industrial Services, S.A.","mah":"Moderna Biotech Spain S.L.","dis":"RA01.0","vd":[`
	)
	onlyInVersion2 := regexp.MustCompile(`"(cvf|cvu|mah|mfg)":"[^"]*",|"tot":2,`)
	o := Options{ID: "U123890", Sex: "M", DocumentNumber: "A1234567Z", OtherID: "L4567890Z", Manufacturers: map[string]string{"Moderna": "Rovi Pharma Industrial Services, S.A."}}
	for last, between := range map[string]string{second: ",", moderna: mixed} { // sections 8.2.1.4 and 8.2.1.5
		want := `{` + period + person + `,"ve":[` + pfizer + dose1 + between + dose2 + `]}]}`
		o.Version = 2
		same(t, must(w.toSeal(o, last, first)).Message, want)
		o.Version = 1
		same(t, must(w.toSeal(o, last, first, first)).Message, onlyInVersion2.ReplaceAllString(want, ""))
	}
	// Section 8.3.1.2 prints no result, so this follows the table before it.
	same(t, must(w.toSeal(Options{ID: "U1", DocumentType: "p", DocumentNumber: "A1"}, recovered)), `{"hdr":{"t":"icao.rcvy","v":1,"is":"UTO"},"msg":{
		"urci":"U1","cvf":"2021-04-12","cvu":"2021-07-12","pid":{"n":"VOORNAAM ACHTERNAAM","dob":"1964-01-01","dt":"P","dn":"A1"},
		"tr":{"sot":"NLD","dnt":"2021-03-25"}}}`)
}

func TestGuidesExamplesToDCC(t *testing.T) {
	w := newWorld(t)
	dose := func(number int, pairs ...string) string {
		return edit(fmt.Sprintf(`{"ver":"1.3.1","nam":{"fn":"Smith","fnt":"SMITH","gn":"Bill","gnt":"BILL"},"dob":"1990-01-02","v":[{"tg":"840539006",
			"vp":"1119349007","mp":"EU/1/20/1528","ma":"ORG-100030215","dn":%d,"sd":2,"dt":"2021-12-03","co":"UT","is":"RIVM","ci":%q}]}`,
			number, issuer.UVCI("UT", fmt.Sprint("U32870/", number))), pairs...)
	}
	got := must(w.toDCCs(Options{}, smith)) // section 8.2.2.3.1
	same(t, got.Contents, "["+dose(1)+","+dose(2, "12-03", "12-24")+"]")
	if got.Expires.Format(time.DateTime) != "2022-12-03 23:59:59" {
		t.Errorf("they expire %v", got.Expires)
	}
	got = must(w.toDCCs(Options{}, edit(smith, smithSecond, `]},{"des":"XM3DT5","nam":"Moderna","mfg":"Rovi Pharma Industrial Services, S.A.",
		"mah":"Moderna Biotech Spain, S.L.","dis":"RA01.0","vd":[{"dvc":"2021-12-24","seq":2,"tot":2,"ctr":"SGP","adm":"NUH","lot":"VC99537"}`))) // 8.2.2.3.2
	same(t, got.Contents, "["+dose(1)+","+dose(2, "12-03", "12-24", "1528", "1507", "100030215", "100031184", `"UT"`, `"SG"`, "RIVM", "NUH")+"]")
	got = must(w.toDCCs(Options{}, green)) // section 8.3.2.2
	same(t, got.Contents, `[{"ver":"1.3.1","nam":{"fn":"Green","fnt":"GREEN","gn":"Martin","gnt":"MARTIN"},"dob":"1978-03-08","r":[{"tg":"840539006",
		"fr":"2021-01-06","co":"UT","is":"","df":"2021-02-01","du":"2021-05-01","ci":"`+issuer.UVCI("UT", "U56900")+`"}]}]`)
}

// outcome is a result as JSON, or its error.
func outcome(result any, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	return string(must(json.Marshal(result)))
}

func TestToVDSNC(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct {
		want    string
		options Options
		sources []string
	}{
		{`"dob":"1980-XX-XX"`, Options{}, []string{edit(first, "1964-01-01", "1980")}},
		{`"dob":"1901-08-XX"`, Options{}, []string{edit(first, "1964-01-01", "1901-08")}},
		{`"n":"VOORNAAM VAN DER BERG"`, Options{}, []string{edit(first, "ACHTERNAAM", "VAN<DER<BERG")}},
		{`"n":"MUELLER  VOORNAAM"`, Options{FamilyFirst: true}, []string{edit(first, `"Achternaam","fnt":"ACHTERNAAM"`, `"Müller"`)}},
		{`"ctr":"DEU"`, Options{}, []string{edit(first, `"AT"`, `"DE"`)}},
		{`"ctr":"RKS"`, Options{}, []string{edit(first, `"AT"`, `"KS"`)}},
		{`"ctr":"ANT"`, Options{}, []string{edit(first, `"AT"`, `"AN"`)}},
		{`"ctr":"NTZ"`, Options{}, []string{edit(first, `"AT"`, `"NT"`)}},
		{"error: C1 and C2 are of different people", Options{}, []string{first, edit(second, "1964", "1965")}},
		{"different people", Options{}, []string{first, edit(second, `Voornaam"`, `Voornaam B"`, "VOORNAAM", "VOORNAAM<B")}},
		{"different people", Options{}, []string{first, edit(second, "Achternaam", "Ander", "ACHTERNAAM", "ANDER")}},
		{"different people", Options{}, []string{edit(first, "Voornaam", "伟"), edit(second, "Voornaam", "薇")}},
		{"different people", Options{}, []string{edit(first, "Voornaam", "राम"), edit(second, "Voornaam", "रमा")}},
		{"different people", Options{}, []string{edit(first, "Voornaam", "翔"), edit(second, "Voornaam", "翔", "VOORNAAM", "KAKERU")}},
		{"different people", Options{}, []string{edit(first, "VOORNAAM", "<"), edit(second, "Voornaam", "Ander", "VOORNAAM", "<")}},
		{"different people", Options{}, []string{first, edit(second, "VOORNAAM", "ANDER")}},
		{"different people", Options{}, []string{first, edit(second, `,"gn":"Voornaam","gnt":"VOORNAAM"`, "")}},
		{"different people", Options{}, []string{first, edit(second, `"fn":"Achternaam","fnt":"ACHTERNAAM","gn":"Voornaam","gnt":"VOORNAAM"`, `"fn":"Voornaam","gn":"Achternaam"`)}},
		{`"seq":2`, Options{}, []string{edit(first, "Achternaam", "Müller", "ACHTERNAAM", "MUELLER"), edit(second, "Achternaam", "MÜLLER", "ACHTERNAAM", "MULLER")}},
		{`"seq":2`, Options{}, []string{edit(first, "Voornaam", "Anne-Zoë", "VOORNAAM", "ANNE<ZOE"), edit(second, "Voornaam", "Anne Zoe", "VOORNAAM", "ANNE<ZOE")}},
		{`"seq":2`, Options{}, []string{first, edit(second, "Voornaam", "伟")}},
		{`"seq":2`, Options{}, []string{first, edit(second, `"gn":"Voornaam",`, "")}},
		{"may be of different people", Options{}, []string{edit(first, "1964-01-01", ""), edit(second, "1964-01-01", "")}},
		{"--document-number", Options{}, []string{edit(first, "1964-01-01", "")}},
		{"either doses or one recovery", Options{}, []string{first, recovered}},
		{"both dose 1", Options{}, []string{first, edit(first, "02-18", "02-19")}},
		{"not later", Options{}, []string{first, edit(second, "03-11", "01-11")}},
		{`no ICD-11 code for the vaccine "CVnCoV"`, Options{}, []string{edit(first, "EU/1/20/1528", "CVnCoV")}},
		{"not for COVID-19", Options{}, []string{edit(first, "840539006", "6142004")}},
		{"could pass for complete", Options{Version: 1}, []string{first, edit(second, `"sd":2`, `"sd":3`)}},
		{"--document-type, such as P for a passport\na VDS-NC recovery needs the number", Options{}, []string{recovered}},
		{"write F or M or X", Options{Sex: "female"}, []string{first}},
	} {
		if got := outcome(w.toSeal(c.options, c.sources...)); !strings.Contains(got, c.want) {
			t.Errorf("want %s, got %s", c.want, got)
		}
	}
}

func TestToDCC(t *testing.T) {
	w := newWorld(t)
	single := edit(smith, smithSecond, "", `"tot":2,`, "")
	vaccine := func(des, nam, maker string) string {
		return edit(single, " XM8NQ0", des, "Comirnaty", nam, "Pfizer Europe MA EEIG", "", "BioNTech Manufacturing GmbH", maker)
	}
	name := func(n string) string { return edit(single, "Smith Bill", n) }
	for _, c := range []struct {
		want    string
		options Options
		source  string
	}{
		{`"dn":1,"sd":2`, Options{}, single},
		{`"dn":3,"sd":3`, Options{}, edit(single, `"seq":1`, `"seq":3`)},
		{`"dn":2,"sd":3`, Options{}, edit(smith, `"tot":2`, `"tot":3`)},
		{`"dn":1,"sd":3`, Options{}, edit(smith, `"tot":2,`, "", `"seq":2`, `"seq":3`)},
		{`U32870#`, Options{}, single},
		{`"dob":"1990"`, Options{}, edit(single, "1990-01-02", "1990-XX-XX")},
		{`"co":"GB"`, Options{}, edit(single, `"ctr":"UTO"`, `"ctr":"GBN"`)},
		{`"fnt":"OESTERGAARD","gn":"José María","gnt":"JOSE<MARIA"`, Options{}, name("Østergård José María")},
		{`"fn":"DE LA CRUZ","fnt":"DE<LA<CRUZ","gn":"ANA"`, Options{}, name("DE LA CRUZ  ANA")},
		{`"fn":"DE LA CRUZ","fnt":"DE<LA<CRUZ","gn":"ANA"`, Options{}, name("DE<LA<CRUZ<<ANA")},
		{`"fn":"Bill","fnt":"BILL","gn":"Smith"`, Options{FamilyName: "bill"}, single},
		{`"nam":{"fn":"Suharto","fnt":"SUHARTO"}`, Options{}, name("Suharto")},
		{"neither the start nor the end", Options{FamilyName: "Jones"}, single},
		{"does not transliterate", Options{}, name("山田 太郎")},
		{`"vp":"J07BX03","mp":"EU/1/20/1525","ma":"ORG-100001417","dn":1,"sd":1`, Options{}, vaccine("XM6QV1", "Janssen", "")},
		{`"mp":"EU/1/20/1528"`, Options{}, vaccine("XM0GQ8", "COMIRNATY", "Pfizer Australia")},
		{`"mp":"EU/1/20/1507"`, Options{}, vaccine("XM0GQ8", "COVID-19 Vaccine Moderna", "")},
		{`"mp":"EU/1/21/1529"`, Options{}, vaccine("XM9QW8", "Vaxzevria", "")},
		{`"mp":"EU/1/21/1529"`, Options{}, vaccine("XM68M6", "AstraZeneca Vaxzevria", "")},
		{`"mp":"CoronaVac"`, Options{}, vaccine("XM7HT3", "Inactivated SARS-CoV-2 (Vero Cell)", "")},
		{`"mp":"Covovax"`, Options{}, vaccine("XM9T65", "Novavax COVID-19 vaccine", "Serum Institute of India Private Limited")},
		{"give --product", Options{}, vaccine("XM0GQ8", "mRNA vaccine", "")},
		{"give --product", Options{}, vaccine("XM6QV1", "Comirnaty", "")},
		{`"mp":"EU/1/20/1507"`, Options{Product: "EU/1/20/1507"}, vaccine("XM0GQ8", "mRNA vaccine", "")},
		{"no EU code for the vaccine XM52P3", Options{Product: "EU/1/20/1507"}, vaccine("XM52P3", "ZyCov-D", "")},
		{"give --maker", Options{}, vaccine("XM8NQ0", "Comirnaty", "Acme")},
		{"give --total-doses", Options{}, vaccine("XM9FQ7", "Hayat-Vax", "")},
		{`"sd":2`, Options{TotalDoses: 2}, vaccine("XM9FQ7", "Hayat-Vax", "")},
		{"not against COVID-19", Options{}, edit(single, "RA01.0", "1D47")},
		{"dose 1 twice", Options{}, edit(smith, `"seq":2`, `"seq":1`)},
		{"dose 2 before dose 1", Options{}, edit(smith, `"dvc":"2021-12-03"`, `"dvc":"2031-12-03"`)},
		{"less than a week apart", Options{}, edit(smith, `"tot":2,`, "", `"dvc":"2021-12-24"`, `"dvc":"2021-12-09"`)},
		{`"dn":2,"sd":2`, Options{}, edit(smith, `"tot":2,`, "", `"dvc":"2021-12-24"`, `"dvc":"2021-12-10"`)},
		{`"dn":2,"sd":3`, Options{}, edit(smith, `1,"tot":2`, `1,"tot":3`, `"tot":2,`, "")},
		{`"dn":1,"sd":2`, Options{}, vaccine("XM6QV1", "Janssen", "Moderna Biotech Spain S.L.")},
		{"takes it as complete", Options{}, edit(smith, `"tot":2,`, "", " XM8NQ0", "XM9FQ7", "Comirnaty", "Hayat-Vax")},
		{"no cvu, and a DCC needs an expiry; give --expires", Options{}, edit(single, `"cvu":"2022-12-03",`, "")},
		{`"Expires":"2022-03-15T12`, Options{Expires: now}, edit(single, `"cvu":"2022-12-03",`, "")},
		{`"fn":"VAN","fnt":"VAN","gn":"DER BERG JAN"`, Options{}, name("VAN<<DER<BERG<<JAN")},
		{"give --family-name", Options{}, name("VAN<<DER<BERG<<JAN")},
		{`"fn":"DE LA CRUZ","fnt":"DE<LA<CRUZ","gn":"ANA"`, Options{}, name("DE<LA<CRUZ<<<ANA<<<")},
		{"gate will refuse the DCC too\"", Options{Expires: now}, edit(green, "2021-05-01", "2021-02-20")},
		{"ended on 2021-02-20", Options{}, edit(green, "2021-05-01", "2021-02-20")},
		{"valid only until 2022-12-03", Options{Expires: now.AddDate(5, 0, 0)}, single},
		{"--issuer gives one", Options{}, green},
		{`"is":"A"`, Options{Issuer: "A"}, green},
		{"give --issuer", Options{}, edit(single, "RIVM", "")},
		{"give --valid-from", Options{}, edit(green, `"cvf":"2021-02-01",`, "")},
	} {
		if got := outcome(w.toDCCs(c.options, c.source)); !strings.Contains(got, c.want) {
			t.Errorf("want %s, got %s", c.want, got)
		}
	}
}

func TestRecoveryThatOutlastsItsSourceIsAnnounced(t *testing.T) {
	w := newWorld(t)
	for days, want := range map[int]int{9: 1, 90: 0} {
		text := must(w.DCCSigner.DCC(parsed(edit(recovered, "2021-07-12", "2022-05-01")), now, now.AddDate(0, 0, days)))
		source := must(Open("C", []byte(text), credential.DCC, w.trust, now))
		if _, warnings, err := ToVDSNC([]*Source{source}, "UT", Options{DocumentType: "P", DocumentNumber: "A1"}); err != nil || len(warnings) != want {
			t.Errorf("a DCC of %d days: %q, %v", days, warnings, err)
		}
	}
}

func TestEveryProductComesBack(t *testing.T) {
	w := newWorld(t)
	for _, p := range products {
		maker := map[string]string{"R-COVI": "ORG-100007893", "Covovax": "ORG-100001981"}[p.mp]
		seal := must(w.toSeal(Options{Maker: "Fiocruz"}, edit(first, "EU/1/20/1528", p.mp, "ORG-100030215", maker)))
		back, err := w.toDCCs(Options{}, outcome(seal, nil))
		if want := strings.Replace(p.mp, "NVX-CoV2373", "EU/1/21/1618", 1); err != nil || back.Contents[0].Vaccinations[0].Product != want {
			t.Errorf("%s: %s", p.mp, outcome(back, err))
		}
	}
}

func TestTablesAreTheGuides(t *testing.T) {
	_, guide, _ := strings.Cut(string(testkit.ReadShared(t, "reference/icao-guide-vdsnc-and-dcc.txt")), "\n8.2.1.2.1 Vaccine brand (nam)\n")
	for _, p := range products {
		if row := p.mp + "\t" + p.nam + "\t" + strings.Replace(p.des, "XM9FQ7", "XM9FQ", 1); !strings.Contains(guide, row) && p.mp != veroCell {
			t.Errorf("the guide has no row %q", row)
		}
	}
	squashed := regexp.MustCompile(`[\s-]`).ReplaceAllString(guide, "")
	for _, m := range makers {
		if !strings.Contains(squashed, strings.NewReplacer(" ", "", "-", "").Replace(m.mah+m.ma)) {
			t.Errorf("the guide has no row %q", m)
		}
	}
}

func TestOnlyWhatVerifiesIsOpened(t *testing.T) {
	w := newWorld(t)
	for _, sample := range must(w.Samples()) {
		_, err := Open(sample.Name, []byte(sample.Text), map[bool]credential.Format{true: "vds-nc", false: "dcc"}[sample.Format == "vds-nc"], w.trust, now)
		if good := strings.Contains(" dcc-vaccination dcc-first-dose vds-nc-vaccination vds-nc-recovery ", " "+sample.Name+" "); good != (err == nil) {
			t.Errorf("%s: %v", sample.Name, err)
		}
	}
}
