// Package sealprofile has the profiles of Doc 9303 part 13 and the messages of the ICAO
// Datastructure for Barcode as tables, and reads their features into a credential.
package sealprofile

import "github.com/sealgate/sealgate/pipeline/credential"

// Profile is a kind of document, and the features that its seal may have.
type Profile struct {
	Name string
	Kind credential.Kind
	// NeedsVersion4 means that it may not come with the earlier header.
	NeedsVersion4 bool

	// code stands for the document code, in a profile that has no zone.
	code     string
	features []feature
	// open means that other tags are no surprise.
	open bool
}

// feature is a row of a profile. One that is only for Describe is not checked.
type feature struct {
	tag    byte
	name   string
	coding coding
	needed bool
	// nested is the profile of a message that holds features.
	nested *Profile
	// kind is what an IDB with this message is.
	kind credential.Kind
}

// coding is how a value is written, and for some, what it means.
type coding uint8

const (
	opaque coding = iota
	c40
	utf8Text
	number
	entries
	stay
	passport
	expiry
	mrvA
	mrvB
	td1
	td2
	wholeTD2 // its composite check digit must hold
	td3
)

// lineWidths has the lines of each kind of zone.
var lineWidths = [...][]int{mrvA: {44, 28}, mrvB: {36, 28}, td1: {30, 30, 30}, td2: {36, 36}, wholeTD2: {36, 36}, td3: {44, 44}}

// ICAO's profiles: Doc 9303 part 7, section 9.1, and part 8, section 6.1.
var (
	visa = &Profile{Name: "visa", Kind: credential.KindVisa, features: []feature{
		{tag: 1, name: "MRV-A zone", coding: mrvA},
		{tag: 2, name: "MRV-B zone", coding: mrvB},
		{tag: 3, name: "number of entries", coding: entries},
		{tag: 4, name: "duration of stay", coding: stay, needed: true},
		{tag: 5, name: "passport number", coding: passport, needed: true},
		{tag: 6, name: "type of visa"},
		{tag: 7, name: "additional feature"},
	}}
	emergency = &Profile{Name: "emergency travel document", Kind: credential.KindTravelDocument, NeedsVersion4: true, features: []feature{
		{tag: 2, name: "zone", coding: wholeTD2, needed: true},
	}}
)

var (
	addressSticker = []feature{
		{tag: 1, name: "document number", coding: c40}, {tag: 2, name: "municipality", coding: c40}, {tag: 3, name: "address", coding: c40},
	}
	administrative = &Profile{Name: "German administrative paper", Kind: credential.KindOther, open: true, features: []feature{
		{tag: 0, name: "id of its profile"},
	}}
)

// german has the profiles of BSI TR-03137 and TR-03171.
var german = map[uint16]*Profile{
	0xfb06: {Name: "German residence permit", Kind: credential.KindIdentity, features: []feature{
		{tag: 2, name: "zone", coding: td2, needed: true}, {tag: 3, name: "passport number", coding: c40},
	}},
	0xfd02: {Name: "German arrival attestation", Kind: credential.KindIdentity, features: []feature{
		{tag: 2, name: "zone", coding: td2, needed: true}, {tag: 3, name: "register number", coding: c40},
	}},
	0xfa06: {Name: "German supplementary sheet", Kind: credential.KindOther, features: []feature{
		{tag: 4, name: "zone", coding: td2, needed: true}, {tag: 5, name: "sheet number", coding: c40},
	}},
	0xfc04: {Name: "German social insurance card", Kind: credential.KindOther, features: []feature{
		{tag: 1, name: "insurance number", coding: c40}, {tag: 2, name: "family name", coding: utf8Text},
		{tag: 3, name: "first name", coding: utf8Text}, {tag: 4, name: "name at birth", coding: utf8Text},
	}},
	0xf908: {Name: "German address sticker of an identity card", Kind: credential.KindOther, code: "ST", features: addressSticker},
	0xf90c: {Name: "German address sticker of a residence permit", Kind: credential.KindOther, code: "ST", features: addressSticker},
	0xf80a: {Name: "German residence sticker of a passport", Kind: credential.KindOther, code: "ST", features: addressSticker},
	0x01c8: administrative,
	0x01c9: administrative,
}

var unknown = &Profile{Name: "unknown profile", Kind: credential.KindOther, open: true}

// Find returns the profile that a header names. A national number means something only with its
// state. Germany's specimens also come in the name of Utopia.
func Find(id uint16, country string) *Profile {
	switch {
	case id == 0x5d01:
		return visa
	case id == 0x5e03:
		return emergency
	case german[id] != nil && (country == "DE" || country == "UT"):
		return german[id]
	}
	return unknown
}

// icaoMessages are those of an IDB. Of those that name a holder, the first row counts.
var icaoMessages = []feature{
	{tag: 0x01, name: "visa", nested: visa, kind: credential.KindVisa},
	{tag: 0x02, name: "emergency travel document", nested: emergency, kind: credential.KindTravelDocument},
	{tag: 0x08, name: "TD3 zone", coding: td3, kind: credential.KindTravelDocument},
	{tag: 0x07, name: "TD1 zone", coding: td1, kind: credential.KindIdentity},
	// These four have no specimen, and so are not read.
	{tag: 0x03, name: "test"},
	{tag: 0x04, name: "vaccination"},
	{tag: 0x05, name: "recovery"},
	{tag: 0x06, name: "travel authorisation"},
	{tag: 0x09, name: "card access number", coding: c40},
	{tag: 0x0a, name: "EF.CardAccess"},
}

var germanMessages = []feature{
	{tag: 0x80, name: "face"},
	{tag: 0x81, name: "TD2 zone", coding: td2, kind: credential.KindIdentity},
	{tag: 0x82, name: "number of a related document", coding: c40},
	{tag: 0x83, name: "register number", coding: c40},
	{tag: 0x84, name: "expiry date", coding: expiry},
	{tag: 0x85, name: "document number", coding: c40},
	{tag: 0x86, name: "type of document", coding: number},
}

var (
	icaoIDB   = &Profile{Name: "IDB", Kind: credential.KindOther, features: icaoMessages}
	germanIDB = &Profile{Name: "IDB", Kind: credential.KindOther, features: append(icaoMessages[:len(icaoMessages):len(icaoMessages)], germanMessages...)}
)

// Messages returns the messages that a state's IDB may have, as a profile.
func Messages(country string) *Profile {
	if country == "DE" || country == "UT" {
		return germanIDB
	}
	return icaoIDB
}
