package healthcodes

import "strings"

// Method is how a test looks for a disease. It is empty if it is not known.
type Method string

// The methods, by the names that a policy uses.
const (
	Molecular Method = "molecular"
	Antigen   Method = "antigen"
	Antibody  Method = "antibody"
)

// The EU's codes for methods and results.
const (
	EUMolecular = "LP6464-4"
	EUAntigen   = "LP217198-3"
	EUNegative  = "260415000"
	EUPositive  = "260373001"
)

// TestMethod returns the method that a code or a text names. A LOINC code for
// a whole test names the disease too.
func TestMethod(text string) (Method, Disease) {
	switch text {
	case EUMolecular:
		return Molecular, ""
	case EUAntigen:
		return Antigen, ""
	}
	var (
		method  Method
		disease Disease
		mixed   bool
	)
	letters, bounds := split(text, make([]byte, 0, 96), make([]int, 0, 24))
	for first := range len(bounds) - 1 {
		for last := first + 1; last <= min(first+2, len(bounds)-1); last++ {
			phrase := letters[bounds[first]:bounds[last]]
			if last > first+1 && len(phrase) <= len("RAT") { // "A/B" is not the word "Ab"
				continue
			}
			found, of := methodOf(string(phrase))
			disease = commonDisease(disease, of)
			switch {
			case found == Antibody:
				return Antibody, disease
			case found != "":
				mixed = mixed || method != "" && method != found
				method = found
			}
		}
	}
	if mixed {
		return "", disease
	}
	return method, disease
}

func methodOf(normalized string) (Method, Disease) {
	switch normalized {
	case "LP64644", "MOLECULAR", "PCR", "RTPCR", "QPCR", "RTQPCR", "NAA", "NAAT", "NUCLEICACID", "LAMP", "RTLAMP", "TMA":
		return Molecular, ""
	case "LP2171983", "ANTIGEN", "ANTIGENS", "ANTIGENIC", "ANTIGENO", "ANTIGENOS", "ANTÍGENO", "ANTÍGENOS", "AG", "RAT", "RAPIDIMMUNOASSAY":
		return Antigen, ""
	case "ANTIBODY", "ANTIBODIES", "ANTICUERPOS", "AB", "IGG", "IGM", "IGA", "SEROLOGY", "SEROLOGICAL":
		return Antibody, ""
	// LOINC's tests for SARS-CoV-2, as the value set for SMART Health Cards lists
	// them. A search for the virus in blood is left out.
	case "943068", "943076", "943084", "943092", "943100", "943142", "943159", "943167", "945006", "945022", "945311",
		"945329", "945337", "945345", "945592", "945659", "946392", "946400", "946418", "946475", "947564", "947572",
		"947580", "947598", "947606", "948455", "954065", "954099", "954230", "954255", "956086", "958231", "958249",
		"960914", "961201", "961219", "961227", "961235", "964486", "967638", "967653", "967976", "969576", "969584",
		"969865", "970988", "981316", "981324", "984930", "984948":
		return Molecular, COVID19
	case "945584", "952093", "961193", "970970":
		return Antigen, COVID19
	case "945030", "945048", "945055", "945063", "945071", "945089", "945477", "945626", "945634", "945642", "947614",
		"947622", "947689", "951251", "954115", "954164", "955427", "958256", "966036", "980698", "995969", "995977":
		return Antibody, COVID19
	}
	return "", ""
}

// Outcome is the result of a test.
type Outcome int

// The outcomes. Only a text that plainly says so is Negative.
const (
	Unclear Outcome = iota
	Negative
	Positive
)

// TestOutcome returns the outcome that a code or a word names.
func TestOutcome(text string) Outcome {
	outcome, seen := Unclear, false
	for part := range strings.SplitSeq(text, "|") {
		if strings.Contains(part, "://") || strings.TrimSpace(part) == "" {
			continue
		}
		var this Outcome
		switch normalize(part) {
		// "normal" is VDS-NC's other word for it, and "FREE" is SafeIsland's.
		case EUNegative, "260385009", "NEGATIVE", "NEGATIVO", "NEGATIVA", "NEGATIV", "NOTDETECTED", "NORMAL", "FREE":
			this = Negative
		case EUPositive, "10828004", "POSITIVE", "POSITIVO", "POSITIVA", "POSITIV", "DETECTED", "ABNORMAL":
			return Positive
		}
		if !seen || this == Unclear {
			outcome, seen = this, true
		}
	}
	return outcome
}
