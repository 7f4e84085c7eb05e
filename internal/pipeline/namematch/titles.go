package namematch

import (
	"slices"
	"strings"
)

// The lists in this file are model-written.
var (
	// titles are the forms of address and the passenger types that are nobody's given name.
	titles = strings.Fields("MR MRS MS MISS MIS MSTR MST MASTER MISTER MX DR PROF CHD CHLD CHILD INF INFT INFANT UMNR SIR REV CAPT CPT " +
		"MDM MADAM MADAME MME MLLE MONSIEUR HERR HR FRAU FR SRA SRTA SENOR SENORA SIGRA SIGNOR SIGNORA DOTT DOTTSSA " +
		"DHR MEVR MW SMT MGR LT LTCOL SGT CDR PHD DDS")
	// titlesLikeNames may also be a name or the end of one, as DRA is in SANDRA.
	titlesLikeNames = strings.Fields("M DRA DRS DON DONA DAME LADY LORD HON SIG ING MAG DIPL LIC PAN PANI BAY BAYAN FRU MEJ SHRI SRI KUM " +
		"DATO DATUK DATIN HAJI HAJJAH ENCIK PUAN TUAN SHEIKH RABBI PASTOR FATHER SISTER JUDGE COL MAJ GEN ADM ENG ESQ MD BABY UM")
	// leadingTitles may be joined to the start of a name. FR may not, since FRIDA is not Ida.
	leadingTitles = strings.Fields("MR MRS MS MISS MSTR MASTER DR PROF INF CHD SRA SRTA MME MLLE MDM HERR FRAU")
	// namesLikeTitled end in the letters of a title or a suffix: ALEXANDR is not Dr Alexan.
	namesLikeTitled = strings.Fields("ALEXANDR ALEKSANDR OLEKSANDR ARTEMIS NASIR RAJIV SANJIV YANIV YASIR YUSRA")
	// suffixes tell a son from his father. Each spelling maps to the usual one.
	suffixes = map[string]string{"JR": "JR", "JNR": "JR", "JUNIOR": "JR", "SR": "SR", "SNR": "SR", "SENIOR": "SR", "II": "II", "III": "III", "IV": "IV"}
	// placeholders stand for "first name unknown", "no last name" and similar.
	placeholders = strings.Fields("FNU LNU NFN NLN XXX")
	// particles are the words of a family name that do not tell one family from another.
	particles = strings.Fields("AL BIN BINT BINTI D DA DAS DE DEL DELLA DEN DER DES DI DO DOS DU E EL I LA LAS LE LOS MAC MC O TE TEN TER VAN VON Y ZU")
)

func isTitle(word string) bool    { return slices.Contains(titles, word) }
func isSuffix(word string) bool   { return suffixes[word] != "" }
func isParticle(word string) bool { return slices.Contains(particles, word) }

// isName keeps "John Doe, Jr" from being read as the given name Jr.
func isName(word string) bool { return !isTitle(word) && !isSuffix(word) }

func isPlaceholder(name []string) bool {
	return len(name) == 1 && slices.Contains(placeholders, name[0])
}

// withoutTitles drops the titles at either end, but leaves at least keep words.
func withoutTitles(all []string, keep int) []string {
	for len(all) > keep && isTitle(all[len(all)-1]) {
		all = all[:len(all)-1]
	}
	for len(all) > keep && isTitle(all[0]) {
		all = all[1:]
	}
	return all
}

// cutSuffix separates a suffix from the words before it, and leaves at least one word.
func cutSuffix(all []string) (rest []string, suffix string) {
	if last := len(all) - 1; last > 0 && isSuffix(all[last]) {
		return all[:last], suffixes[all[last]]
	}
	return all, ""
}

func suffixOf(splits []split) string {
	for _, s := range splits {
		if s.suffix != "" {
			return s.suffix
		}
	}
	return ""
}

// shortForms returns the usual abbreviations of a given name.
func shortForms(word string) []string {
	switch {
	case word == "MARIA":
		return []string{"MA"}
	case strings.HasPrefix(word, "MOHAM"), strings.HasPrefix(word, "MUHAM"):
		return []string{"MD", "MOHD", "MUHD"}
	}
	return nil
}
