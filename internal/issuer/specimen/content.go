package specimen

import (
	"crypto/rand"
	"strconv"
	"time"
)

// The holder of every specimen.
const (
	FamilyName     = "SPECIMEN"
	GivenName      = "ANNA"
	BirthDate      = "1990-01-02"
	DocumentNumber = "X1234567"
)

const (
	covid19   = "840539006"
	mRNA      = "1119349007"
	comirnaty = "EU/1/20/1528"
	bioNTech  = "ORG-100030215"
	authority = "Utopia Ministry of Health"
)

func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// serial makes each specimen unique, so that the check for reuse does not refuse a second one.
func serial() string { return rand.Text()[:12] }

func dcc(group string, event Object) Object {
	event["tg"], event["co"], event["is"], event["ci"] = covid19, Country, authority, "URN:UVCI:01:UT:"+serial()
	return Object{
		"ver": "1.3.0",
		"nam": Object{"fn": FamilyName, "gn": GivenName, "fnt": FamilyName, "gnt": GivenName},
		"dob": BirthDate,
		group: []Object{event},
	}
}

// DCCVaccination is the content of a DCC for a dose of Comirnaty.
func DCCVaccination(number, total int, given time.Time) Object {
	return dcc("v", Object{"vp": mRNA, "mp": comirnaty, "ma": bioNTech, "dn": number, "sd": total, "dt": day(given)})
}

// DCCTest is the content of a DCC for a negative PCR test.
func DCCTest(sampled time.Time) Object {
	return dcc("t", Object{"tt": "LP6464-4", "sc": sampled.UTC().Format(time.RFC3339), "tr": "260415000", "tc": "Utopia Lab"})
}

// DCCRecovery is the content of a DCC for a recovery, good from the 11th day
// after the positive test to the 180th.
func DCCRecovery(positive time.Time) Object {
	return dcc("r", Object{"fr": day(positive), "df": day(positive.AddDate(0, 0, 11)), "du": day(positive.AddDate(0, 0, 180))})
}

func vdsnc(kind string, version int, person, message Object) Object {
	person["n"], person["dob"], message["pid"] = FamilyName+"  "+GivenName, BirthDate, person
	return Object{"hdr": Object{"t": kind, "v": version, "is": "UTO"}, "msg": message}
}

// VDSNCVaccination is the data zone of a VDS-NC for Comirnaty, with a dose on
// each given day, that is valid until expires.
func VDSNCVaccination(expires time.Time, given ...time.Time) Object {
	var doses []Object
	for i, date := range given {
		doses = append(doses, Object{"dvc": day(date), "seq": i + 1, "ctr": "UTO", "adm": "Utopia Clinic", "lot": "L" + strconv.Itoa(i+1)})
	}
	return vdsnc("icao.vacc", 2, Object{"sex": "F", "i": DocumentNumber}, Object{
		"uvci": serial(), "cvu": day(expires),
		"ve": []Object{{"des": "XM8NQ0", "nam": "Comirnaty", "mah": "BioNTech Manufacturing GmbH", "dis": "RA01.0", "vd": doses}},
	})
}

// VDSNCRecovery is DCCRecovery as the data zone of a VDS-NC.
func VDSNCRecovery(positive time.Time) Object {
	return vdsnc("icao.rcvy", 1, Object{"dt": "P", "dn": DocumentNumber}, Object{
		"urci": serial(), "cvf": day(positive.AddDate(0, 0, 11)), "cvu": day(positive.AddDate(0, 0, 180)),
		"tr": Object{"sot": "UTO", "dnt": day(positive)},
	})
}

func credDGC(event ...string) []string {
	fields := append([]string{FamilyName, GivenName, FamilyName, GivenName, BirthDate, covid19}, event...)
	return append(fields, Country, authority, "01:UT:"+serial())
}

// CREDVaccination is the fields of a DGC.VAX, version 1, for a dose of Comirnaty.
func CREDVaccination(number, total int, given time.Time) []string {
	return credDGC(mRNA, comirnaty, bioNTech, strconv.Itoa(number), strconv.Itoa(total), day(given))
}

// CREDTest is the fields of a DGC.TEST, version 2, for a negative PCR test.
func CREDTest(sampled time.Time) []string {
	return credDGC("LP6464-4", "", "", strconv.FormatInt(sampled.Unix(), 10), "260415000", "Utopia Lab")
}

// CREDRecovery is DCCRecovery as the fields of a DGC.RECV, version 1.
func CREDRecovery(positive time.Time) []string {
	return credDGC(day(positive), day(positive.AddDate(0, 0, 11)), day(positive.AddDate(0, 0, 180)))
}

func icvp(vaccination Object) Object {
	vaccination["bo"], vaccination["is"] = serial(), authority
	return Object{"n": FamilyName + " " + GivenName, "dob": BirthDate, "s": "female", "ndt": "NI", "nid": DocumentNumber, "v": vaccination}
}

// ICVPYellowFever is the content of an ICVP in the layout of 2025, valid for
// life from the tenth day.
func ICVPYellowFever(given time.Time) Object {
	return icvp(Object{"vp": "YellowFeverProductd2c75a15ed309658b3968519ddb31690", "dt": day(given), "vls": day(given.AddDate(0, 0, 10))})
}

// ICVPVaccination is the content of an ICVP in the layout of 2024, for the one
// dose of Jcovden against COVID-19.
func ICVPVaccination(given, expires time.Time) Object {
	return icvp(Object{"dn": "1", "tg": "RA01", "vp": "XM6QV1", "mp": "Jcovden", "dt": day(given), "vls": day(given), "vle": day(expires)})
}

// CurrentICVP is the content of an ICVP in the current layout, for a dose of a product.
func CurrentICVP(product string, given time.Time) Object {
	return Object{
		"n": FamilyName + " " + GivenName, "dob": BirthDate, "s": "female", "nt": "UTO", "v": "1.0.0",
		"vx": Object{"vp": product, "dv": day(given), "bo": serial(), "is": authority},
	}
}

// Passport is the machine readable zone of the holder's passport.
const Passport = "P<UTOSPECIMEN<<ANNA<<<<<<<<<<<<<<<<<<<<<<<<<\nX1234567<7UTO9001022F4501011<<<<<<<<<<<<<<00"
