package healthcodes

// Disease is a disease by the name that a policy uses.
type Disease string

// The diseases that have built-in products. Other is that of a known vaccine, if no policy can name it,
// and Unknown an unrecognised one.
const (
	COVID19     Disease = "covid-19"
	YellowFever Disease = "yellow-fever"
	Polio       Disease = "polio"
	Other       Disease = "other"
	Unknown     Disease = "unknown"
)

type disease struct {
	id Disease
	// codes and words name the disease, or a vaccine against it of no brand.
	name, codes, words string
}

var diseases = []disease{
	{
		COVID19, "COVID-19",
		// ICD-11 and ICD-10; CVX for a product that is not stated.
		"RA01,RA01.0,RA01.1,XN109,U07.1,213,500,508",
		"COVID-19,COVID19,COVID,SARS-CoV-2,2019-nCoV,nCoV-19,coronavirus disease 2019,840539006,840533007," +
			// Types of vaccine in SNOMED CT, ATC and ICD-11.
			"1119305005,1119349007,1157024006,1162643001,1187593009,28531000087107,29061000087103,30141000087107," +
			"J07BX03,J07BN,J07BN01,J07BN02,J07BN03,J07BN04," +
			"XM68M6,XM0GQ8,XM9QW8,XM1NL1,XM5DF6,XM0CX4,XM5JC5,XM1J92,XM6AT1,XM3U61",
	},
	{YellowFever, "yellow fever", "1D47,XN9S3,A95,16541001", ""},
	{Polio, "polio", "1C81,XN3M0,A80,398102009", ""},
	{"cholera", "cholera", "1A00", "cholera"},
	{"ebola", "Ebola", "", "Ebola"},
	{"hepatitis", "hepatitis", "", "hepatitis"},
	{"influenza", "influenza", "6142004", "influenza,flu"},
	{"measles", "measles", "1F03", "measles,MMR"},
	{"meningococcal", "meningococcal disease", "1C1C", "meningococcal,MenACWY"},
	{"mpox", "mpox", "1E71", "mpox,monkeypox"},
	{"pneumococcal", "pneumococcal disease", "", "pneumococcal"},
	{"rsv", "RSV", "", "RSV"},
}

// Diseases returns every disease that a policy can name.
func Diseases() (all []Disease) {
	for _, d := range diseases {
		all = append(all, d.id)
	}
	return all
}

// Name returns the disease as it is written in a sentence.
func (d Disease) Name() string {
	for _, known := range diseases {
		if known.id == d {
			return known.name
		}
	}
	if d == Other {
		return "another disease"
	}
	return "an unknown disease"
}
