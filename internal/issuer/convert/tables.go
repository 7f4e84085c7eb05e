package convert

import (
	"slices"
	"strings"
	"unicode"
)

// product is a row of the guide's sections 8.2.1.2.1 and 8.2.2.2.1: a DCC's mp,
// and a VDS-NC's des and nam. The first row with a des is its usual meaning.
type product struct{ mp, des, nam string }

const veroCell = "Inactivated-SARS-CoV-2-Vero-Cell"

var products = []product{
	{"EU/1/20/1528", "XM8NQ0", "Comirnaty"},
	{"EU/1/20/1507", "XM3DT5", "Moderna"},
	{"EU/1/21/1529", "XM4YL8", "AstraZeneca"},
	{"R-COVI", "XM4YL8", "AstraZeneca"},
	{"EU/1/20/1525", "XM6QV1", "Janssen"},
	{"EU/1/21/1618", "XM9T65", "Novavax COVID-19 vaccine"},
	{"NVX-CoV2373", "XM9T65", "Novavax COVID-19 vaccine"},
	{"Covovax", "XM9T65", "Novavax COVID-19 vaccine"},
	{"Sputnik-V", "XM5ZJ4", "Gam-Covid-Vac"},
	{"Sputnik-Light", "XM5QM6", "Sputnik-Light"},
	{"Convidecia", "XM1AG7", "Convidecia"},
	{"EpiVacCorona", "XM6SZ8", "EpiVacCorona"},
	{"EpiVacCorona-N", "XM3SK8", "EpiVacCorona-N"},
	{"BBIBP-CorV", "XM8866", "BBIBP-CorV"},
	{veroCell, "XM9TQ1", "Inactivated SARS-CoV-2 (Vero Cell)"},
	{"CoronaVac", "XM7HT3", "CoronaVac"},
	{"Covaxin", "XM1G90", "Covaxin (also known as BBV152 A, B, C)"},
	{"Covishield", "XM97T2", "Covishield (ChAdOx1_nCoV-19)"},
	{"Covid-19-recombinant", "XM3CT4", "Recombinant SARS-CoV-2 vaccine"},
	{"CoviVac", "XM85P5", "Covi-Vac"},
	{"Hayat-Vax", "XM9FQ7", "Hayat-Vax"},
	{"WIBP-CorV", "XM1AU2", "Sinopharm WIBP-CorV"},
	{"MVC-COV1901", "XM4EC8", "MVC-COV1901"},
}

func productFor(mp string) *product {
	if i := slices.IndexFunc(products, func(p product) bool { return equalAlnum(p.mp, mp) }); i >= 0 {
		return &products[i]
	}
	return nil
}

// vaccineType returns a DCC's vp: SNOMED CT's mRNA vaccine, or ATC's COVID-19 vaccine.
func (p *product) vaccineType() string {
	if p.des == "XM8NQ0" || p.des == "XM3DT5" {
		return "1119349007"
	}
	return "J07BX03"
}

// maker is a row of section 8.2.2.2.2: a DCC's ma and a VDS-NC's mah.
type maker struct{ ma, mah string }

var makers = []maker{
	{"ORG-100001699", "AstraZeneca AB"},
	{"ORG-100030215", "Biontech Manufacturing GmbH"},
	{"ORG-100001417", "Janssen-Cilag International"},
	{"ORG-100031184", "Moderna Biotech Spain S.L."},
	{"ORG-100006270", "Curevac AG"},
	{"ORG-100013793", "CanSino Biologics"},
	{"ORG-100020693", "China Sinopharm International Corp Beijing location"},
	{"ORG-100010771", "Sinopharm Weiqida Europe Pharmaceutical s.r.o Prague location"},
	{"ORG-100024420", "Sinopharm Zhijun (Shenzhen) Pharmaceutical Co. Ltd Shenzhen location"},
	{"ORG-100032020", "Novavax CZ AS"},
	{"Gamaleya-Research-Institute", "Gamaleya Research Institute"},
	{"Vector-Institute", "Vector Institute"},
	{"Sinovac-Biotech", "Sinovac Biotech"},
	{"Bharat-Biotech", "Bharat Biotech"},
	{"ORG-100001981", "Serum Institute Of India Private Limited"},
	{"Fiocruz", "Fiocruz"},
	{"ORG-100007893", "R-Pharm CJSC"},
	{"Chumakov-Federal-Scientific-Center", "Chumakov Federal Scientific Center for Research and Development of Immune-and-Biological Products"},
	{"ORG-100023050", "Gulf Pharmaceutical Industries"},
	{"CIGB", "Center for Genetic Engineering and Biotechnology (CIGB)"},
	{"Sinopharm-WIBP", "Sinopharm - Wuhan Institute of Biological Products"},
	{"ORG-100033914", "Medigen Vaccine Biologics Corporation"},
	{"ORG-100000788", "Sanofi Pasteur"},
	{"ORG-100036422", "Valneva France"},
	{"Instituto-Butantan", "Instituto Butantan"}, //nolint:misspell // Portuguese
	{"NVSI", "National Vaccine and Serum Institute, China"},
	{"Yisheng-Biopharma", "Yisheng Biopharma"},
	{"ORG-100026614", "Sinocelltech Ltd"},
	{"ORG-100008549", "Medicago Inc"},
}

// makerFor takes a code or a name.
func makerFor(text string) (maker, bool) {
	if i := slices.IndexFunc(makers, func(m maker) bool { return equalAlnum(m.ma, text) || equalAlnum(m.mah, text) }); i >= 0 {
		return makers[i], true
	}
	return maker{}, false
}

// equalAlnum compares letters and digits alone, since the guide itself writes
// "Spain, S.L." and "Spain S.L.", "ORG-100030215" and "ORG100030215".
func equalAlnum(a, b string) bool {
	keep := func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}
	return strings.Map(keep, a) == strings.Map(keep, b)
}
