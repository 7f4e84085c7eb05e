// Package credential is the common model that every barcode format decodes into,
// and the interface between a format and the pipeline.
//
// A format's Decode returns a [Seal], which is not trusted. Only its Verify
// method gives a [Credential], so policy and displays never see unsigned data.
package credential

// Format names a family of barcodes.
type Format string

// The formats that a verdict can name.
const (
	DCC        Format = "dcc"
	VDSNC      Format = "vds-nc"
	CRED       Format = "cred"
	SafeIsland Format = "safeisland"
	SHC        Format = "shc"
	ICVP       Format = "icvp"
	VDS        Format = "vds"
	IDB        Format = "idb"
)

// Kind says what a credential is proof of.
type Kind string

// The kinds that a verdict can name.
const (
	KindVaccination    Kind = "vaccination"
	KindTest           Kind = "test"
	KindRecovery       Kind = "recovery"
	KindVisa           Kind = "visa"
	KindTravelDocument Kind = "travel-document"
	KindIdentity       Kind = "identity"
	KindStatus         Kind = "status"
	KindOther          Kind = "other"
)

// Credential is what a signer attested. Codes for diseases, products and tests
// stay as the issuer wrote them; the policy maps them to its own vocabulary.
type Credential struct {
	Format Format
	Kind   Kind
	// Type is the format's own name for it, such as "BADGE" or "icao.vacc".
	Type string
	// Schema is the version of the EU's schema, in a DCC.
	Schema string
	// ID is the issuer's identifier for this credential, such as a UVCI.
	ID     string
	Issuer Issuer
	Holder Holder

	// IssuedAt, NotBefore and Expires are zero where the code states none.
	IssuedAt, NotBefore, Expires Moment
	// ValidFrom and ValidUntil are an ICVP's own dates, beside its envelope's.
	ValidFrom, ValidUntil Moment

	// Doses holds a vaccination's doses, in the order of the code.
	Doses []Dose
	// LeftOut is a sentence on the doses that the code lists but that Doses omits, or "".
	LeftOut  string
	Test     *Test
	Recovery *Recovery
	// Status is a CRED STATUS: 0 not vaccinated, 1 started, 2 complete.
	Status int
	// Document is set for a seal that names its holder, and Visa too for a visa.
	Document *Document
	Visa     *Visa

	// Passkey is the hash of the PASSKEY that a BADGE or STATUS belongs to.
	Passkey string
	// Unlocks holds, in a PASSKEY, each hash by which it may be named.
	Unlocks []string

	// Digest identifies the signed content, however it was encoded or signed.
	Digest [32]byte
}

// Issuer is who issued a credential.
type Issuer struct {
	// Country has two letters, or is empty.
	Country string `json:"country,omitzero"`
	Name    string `json:"name,omitzero"`
}

// Holder is whom a credential is about. Any field may be empty.
type Holder struct {
	// Name is the whole name: as written where the code has it in one piece,
	// and otherwise the family name first.
	Name string `json:"name,omitzero"`
	// BirthDate is YYYY-MM-DD, YYYY-MM or YYYY.
	BirthDate      string `json:"birth_date,omitzero"`
	DocumentNumber string `json:"document_number,omitzero"`

	// Family and Given are set where the code separates them.
	Family string `json:"-"`
	Given  string `json:"-"`
	// Unsure is set where only a run of fillers or spaces separates them. Issuers
	// also write such a run between any two words.
	Unsure bool `json:"-"`
	// Cut is set where the name fills a machine readable zone, so that its end may be missing.
	Cut bool `json:"-"`
	// FamilyMRZ and GivenMRZ are the issuer's own Doc 9303 transliteration.
	FamilyMRZ string `json:"-"`
	GivenMRZ  string `json:"-"`
	// Initials are those of a CRED STATUS: given name, family name, and two
	// digits of the year of birth.
	Initials string `json:"-"`
}

// Dose is one vaccination event.
type Dose struct {
	// Disease is empty where the code names none.
	Disease string
	// Vaccine is the code for the sort of vaccine: a DCC's vp, a VDS-NC's des.
	Vaccine string
	// Product is a product code or a brand in free text.
	Product string
	Maker   string
	// Number is the dose's place in its series and Total the length of that
	// series; each is 0 where the code does not say.
	Number, Total int
	// Booster is set where the code calls the dose one in words.
	Booster bool
	// Boosts has, in a BADGE, the days from the first dose to each later one.
	Boosts  []int
	Date    Moment
	Country string
	Centre  string
	Lot     string
}

// Test is a test for a disease.
type Test struct {
	Disease string
	// Type and Result are codes (LOINC, SNOMED CT) or words.
	Type, Result string
	// Name is the test's trade name, and Device its number in the EU's list.
	Name, Device string
	Sampled      Moment
	Centre       string
	Country      string
}

// Recovery is proof of a past infection. From and Until may be zero.
type Recovery struct {
	Disease       string
	FirstPositive Moment
	From, Until   Moment
	Country       string
}

// COVID19 is the disease of the formats that are defined for it alone and so
// do not name it. It is the SNOMED CT code.
const COVID19 = "840539006"
