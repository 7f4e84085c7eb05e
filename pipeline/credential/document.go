package credential

// Document is the machine readable zone that a seal holds. Its holder is the credential's
// Holder, and its last day the credential's Expires.
type Document struct {
	// MRZ has the zone's lines, with "<" for fillers. The second line of a visa has
	// only its first 28 characters.
	MRZ []string
	// Code is the type of document, such as "V" or "VC".
	Code string
	// State and Nationality are Doc 9303 codes. State may differ from the credential's Issuer.
	State, Nationality string
	// Number is the zone's own. In a visa it may be the visa's or the passport's.
	Number string
	// Cut is set if the name fills its field, so that parts may be missing.
	Cut bool
}

// Visa is what a visa's seal says beside its Document.
type Visa struct {
	// Passport is the number of the passport that bears the visa, without fillers.
	Passport string
	// Entries is how many entries the visa allows, EntriesUnlimited or EntriesNotStated.
	Entries int
	Stay    Stay
}

// The values of Visa.Entries that are not a count.
const (
	EntriesUnlimited = 0
	EntriesNotStated = -1
)

// Stay is how long a visa's holder may stay. Either its length is set, or one of its flags.
type Stay struct {
	Days   int `json:"days,omitzero"`
	Months int `json:"months,omitzero"`
	Years  int `json:"years,omitzero"`
	// UntilExpiry means that the credential's Expires is the last day of the stay. Otherwise
	// it is the last day of entry.
	UntilExpiry bool `json:"until_expiry,omitzero"`
	// SetAtBorder means that the border decides.
	SetAtBorder bool `json:"set_at_border,omitzero"`
	// Transit means transit only, with no right to enter.
	Transit bool `json:"transit_only,omitzero"`
}
