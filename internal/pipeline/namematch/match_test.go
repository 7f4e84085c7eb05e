package namematch_test

import (
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
)

// The Latin examples are those of Doc 9303 parts 3 and 4.
func TestMRZ(t *testing.T) {
	for name, want := range map[string]string{
		"Smith-Jones": "SMITH<JONES", "O’Connor": "OCONNOR", "d'Artagnan": "DARTAGNAN", "Marie-Élise": "MARIE<ELISE",
		"Anna,  Maria": "ANNA<MARIA", "Térèsa Cañón": "TERESA<CANON", "Müller": "MUELLER", "Mu\u0308ller": "MUELLER",
		"Gößmann": "GOESSMANN", "Åse Sørbø": "AASE<SOERBOE", "Þórður": "THORDUR", "Łukasz Żółć": "LUKASZ<ZOLC",
		"Işık İnan": "ISIK<INAN", "Nguyễn Đức": "NGUYEN<DUC", "Щербаков Юрий": "SHCHERBAKOV<IURII", "Игорь": "IGOR",
		"محمد": "MXHMD", "Νίκος": "NIKOS", "": "",
		// As ICU's Greek-Latin/UNGEGN has them.
		"Παπαδόπουλος": "PAPADOPOULOS", "Ευάγγελος": "EVANGELOS", "ΕΥΘΥΜΙΟΥ": "EFTHYMIOU", "Μπακογιάννης": "BAKOGIANNIS",
		"Λαμπράκης": "LAMPRAKIS", "Σταύρος": "STAVROS", "Ναυσικά": "NAFSIKA", "Αγχίαλος": "ANCHIALOS", "Σφίγξ": "SFINX", "Ντόρα": "NTORA",
		"Ησαύ": "ISAF", "Άυλος": "AYLOS", "Χρυσούλα": "CHRYSOULA", "Ηύρα": "IVRA", "Ζαμπ": "ZAB", "Παρασκευή": "PARASKEVI",
		// ELOT 743 differs from that: it keeps GK, and parts two vowels at a diaeresis.
		"Γκίκας": "GKIKAS", "Ταΰγετος": "TAYGETOS",
	} {
		if got, ok := namematch.MRZ(name); got != want || !ok {
			t.Errorf("MRZ(%q) = %q, %v; want %q", name, got, ok, want)
		}
	}
	if got, ok := namematch.MRZ("山田 Taro"); ok || got != "TARO" {
		t.Errorf("a name in Han gave %q, %v", got, ok)
	}
}

// name reads "Family;Given" as a proof has it,
// "mrz:FAMILY<<GIVEN" as a zone that was cut, "seal:FAMILY<<GIVEN" as a
// VDS-NC, and the rest as one piece.
func name(text string) namematch.Name {
	if field, ok := strings.CutPrefix(text, "seal:"); ok {
		family, given, _ := strings.Cut(field, "<<")
		return namematch.Name{Family: family, Given: given, Unsure: true}
	}
	if field, ok := strings.CutPrefix(text, "mrz:"); ok {
		family, given, _ := strings.Cut(field, "<<")
		return namematch.Name{Family: family, Given: given, Cut: true}
	}
	if family, given, ok := strings.Cut(text, ";"); ok {
		return namematch.Name{Family: family, Given: given}
	}
	return namematch.Name{Whole: text}
}

//nolint:misspell // a name from Doc 9303
func TestCompare(t *testing.T) {
	const bennelong = "Bennelong Wooloomooloo Warrandyte Warnambool;Dingo Potoroo"
	for want, pairs := range map[namematch.Likeness][][2]string{
		namematch.Same: {
			{"Müller;Jürgen", "MUXXLLER;JUXXRGEN"}, {"Cañón;Térèsa", "CANXXON;TERESA"},
			{"Παπαδόπουλος;Νίκος", "PAPADOPOULOS;NIKOS"},
			{"Μπακογιάννη;Ευγενία", "BAKOGIANNI;EVGENIA"}, {"Μπακογιάννη;Ευγενία", "MPAKOGIANNI;EUGENIA"}, {"Μενεξές;Μάριος", "MENEKSES;MARIOS"},
			{"Ταΰγετος;Άυλος", "ΤΑΥΓΕΤΟΣ;ΑΥΛΟΣ"}, {"Кавалёў;Пётр", "KAVALIOU;PIOTR"},
			{"Doe;Jane Mary Ann", "Doe;Jane Ann"},
			{"van der Berg;Jan", "VAN<<DER<BERG;JAN"},
			{"COSTA/ALBERTO", "Costa;Alberto"},
			{"CITIZEN JANE", "JANE CITIZEN"}, {"Doe, Jane", "Jane Doe"},
			{"Satriya Sudarpa", "SATRIYA<SUDARPA;"}, {"山田;太郎", "山田 太郎"},
			{"Nilavadhanananda;Chayapa Dejthamrong Krasuang", "mrz:NILAVADHANANANDA<<CHAYAPA<DEJTHAMRONG<K"},
			{"Nilavadhanananda;Chayapa Dejthamrong Krasuang", "mrz:NILAVADHANANANDA<<CHAYAPA<DE<K"},
			{"Nilavadhanananda;Arnpol Petch Charonguang", "mrz:NILAVADHANANANDA<<ARNPOL<PETCH<CHARONGU"},
			{"SCHROEDER;SOEREN", "SCHRODER;SOREN"}, {"Schröder;Jörg", "SCHROEDER JORG"},

			{"Sukarno;FNU", "SUKARNO;XXX"},
			{"VAN;DER BERG JAN", "van der Berg;Jan"},
			{"Santos;Maria da Silva", "DA SILVA SANTOS;MARIA"}, {"王;伟", "王;伟"},
			{bennelong, "mrz:BENNELONG<WOOLOOM<WARRAND<WARNAM<<DINGO"},
			{"seal:DOE<<JANE<MARY", "seal:DOE<<JANE"}, {"seal:JANE<<DOE", "seal:DOE<<JANE"},
		},
		namematch.Partial: {
			{"John Doe Jr", "DOE;JOHN"}, {"Tan;Grace Wei Ling", "TAN;WEI LING GRACE"},
			{"García López;Ana María", "GARCIA;ANA"}, {"da Silva Santos;Maria", "SANTOS;MARIA"},
			{"CITIZEN JANE CATHERINE", "JANE CITIZEN"}, {"GARCIA LOPEZ JOSE MARIA", "GARCIA LOPEZ MARIA"},
		},
		namematch.Unclear: {
			{"Doe;Ö.", "Doe;Ö"}, {"Schwarzenegger;Hubert", "mrz:SCHWARZENEGGER<<HUBE"},

			{bennelong, "mrz:BENNELONG<WOOLOOMOOLOO<WARRANDYTE<W<<DI"},
		},
		namematch.Different: {
			{"Doe Jr;John", "DOE SR;JOHN"}, {"Doe;Daniela", "DOE;DANIEL"}, {"Kim;Ji Min", "KIM;MIN JI"}, {"Doe;Jane Mary", "DOE;JANE K"},

			{"García López;Ana", "GARCIA;EVA"}, {"García López;Ana", "GARCIA PEREZ;ANA"},
			{"Levi;Michael", "Levi;Michal"}, {"Kim;Haeun", "Kim;Haun"}, {"Li;Yueming", "Li;Yuming"}, {"Doe;Joe", "Doe;Jo"}, {"Doe;Jane", "Do;Jane"},
			{"GARCIA LOPEZ JOSE", "GARCIA LOPEZ ANA"}, {"Γάτος;Νίκος", "NATOS;NIKOS"},
			{"JOHN DOE", "JANE DOE"}, {"山田;太郎", "山田;花子"},
			{"", ""}, {"-", "-"},
			{"seal:GARCIA<LOPEZ<<JOSE<MARIA", "seal:GARCIA<LOPEZ<<MARIA"}, {"seal:KIM<<MIN<JUN", "seal:KIM<<JUN"},
		},
	} {
		for _, pair := range pairs {
			a, b := name(pair[0]), name(pair[1])
			if there, back := namematch.Compare(a, b), namematch.Compare(b, a); there != want || back != want {
				t.Errorf("%q and %q: %d and back %d, want %d", pair[0], pair[1], there, back, want)
			}
		}
	}
}

// Each of these letters has several spellings, of which one is no letter at all.
func TestTheWorkOfAComparisonIsBounded(t *testing.T) {
	a, b := name(strings.Repeat("ЪЬЪЬЪЬЪЬЪЬЪЬЪЬQ ", 16)), name(strings.Repeat("ЬЪЬЪЬЪЬЪЬЪЬЪЬЪW ", 16))
	if allocations := testing.AllocsPerRun(1, func() { namematch.Compare(a, b) }); allocations > 100_000 {
		t.Errorf("%.0f allocations", allocations)
	}
	// The most words that are read still leave enough to find the last reading.
	const words = "Ää Bü Cö Dä Eü Fö Gä Hü Iö Jä Kü Lö Mä Nü Oö"
	if got := namematch.Compare(name(words+" Müller"), name("MULLER "+words)); got != namematch.Same {
		t.Errorf("a long name gave %d", got)
	}
}

func FuzzCompare(f *testing.F) {
	f.Add("seal:DOE<<JANE<MARY", "Jane Doe")
	f.Add("Müller;Jürgen", "MUELLER;JUERGEN")
	f.Add("ЪЬ Ь ÜÜÜÜÜÜÜÜÜÜÜÜÜÜÜÜÜÜ", "mrz:A<<ÖÖÖÖÖÖÖÖÖÖÖÖÖÖÖÖ")
	f.Fuzz(func(t *testing.T, a, b string) {
		if got := namematch.Compare(name(a), name(b)); got == namematch.Same && (a == "" || b == "") {
			t.Error("a name matched no name")
		}
		if text, _ := namematch.MRZ(a); strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789<") != "" {
			t.Errorf("MRZ gave %q", text)
		}
	})
}
