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

// name reads "Family;Given" as a proof has it, "pass:FAMILY/GIVEN" as a boarding
// pass, "mrz:FAMILY<<GIVEN" as a zone that was cut, "seal:FAMILY<<GIVEN" as a
// VDS-NC, and the rest as one piece.
func name(text string) namematch.Name {
	if field, ok := strings.CutPrefix(text, "seal:"); ok {
		family, given, _ := strings.Cut(field, "<<")
		return namematch.Name{Family: family, Given: given, Unsure: true}
	}
	if field, ok := strings.CutPrefix(text, "pass:"); ok {
		family, given, _ := strings.Cut(field, "/")
		return namematch.Name{Family: family, Given: given, Cut: len(field) >= 20, Titled: true}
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
			{"Desmarais;Luc", "pass:DESMARAIS/LUC"}, {"Müller;Jürgen", "pass:MUELLER/JUERGEN"}, {"Müller;Jürgen", "pass:MULLER/JURGEN DR"},
			{"Müller;Jürgen", "MUXXLLER;JUXXRGEN"}, {"Cañón;Térèsa", "CANXXON;TERESA"}, {"Иванов;Игорь", "pass:IVANOV/IGOR"},
			{"Παπαδόπουλος;Νίκος", "PAPADOPOULOS;NIKOS"}, {"Doe;Jane", "pass:DOE/JANEMRS"},
			{"Μπακογιάννη;Ευγενία", "BAKOGIANNI;EVGENIA"}, {"Μπακογιάννη;Ευγενία", "MPAKOGIANNI;EUGENIA"}, {"Μενεξές;Μάριος", "MENEKSES;MARIOS"},
			{"Ταΰγετος;Άυλος", "ΤΑΥΓΕΤΟΣ;ΑΥΛΟΣ"}, {"Кавалёў;Пётр", "KAVALIOU;PIOTR"},
			{"Doe;Jane", "pass:DOE/MS JANE"},
			{"Doe;Jane Mary", "pass:DOE/JANE MISS"}, {"Doe;Jane", "pass:DOE/JANE MARY"}, {"Doe;Jane Mary", "pass:DOE/JANEMARYMS"},
			{"Doe;Jane Mary Ann", "pass:DOE/JANE M A"}, {"Doe;Jane Mary", "pass:DOE/JANE M"}, {"Doe;Jane Mary Ann", "Doe;Jane Ann"},
			{"Smith-Jones;Susie", "pass:SMITHJONES/SUSIE"}, {"O'Connor;Enya", "pass:O CONNOR/ENYA"}, {"Roy;Jean-Luc", "pass:ROY/JEANLUC"},
			{"van der Berg;Jan", "VAN<<DER<BERG;JAN"}, {"Montgomery;Christopher", "pass:MONTGOMERY/CHRISTOPH"},
			{"Eriksson;Anna Maria Louise", "pass:ERIKSSON/ANNA MARIA "}, {"Eriksson;Anna Margareta", "pass:ERIKSSON/ANNAMARGARE"},
			{"JANE DOE", "pass:DOE/JANE"}, {"DOE JANE", "pass:DOE/JANE"}, {"Dr. Jane Mary Doe", "pass:DOE/JANE"}, {"COSTA/ALBERTO", "Costa;Alberto"},
			{"CITIZEN JANE", "JANE CITIZEN"}, {"Doe, Jane", "Jane Doe"}, {"John Doe, Jr.", "pass:DOEJR/JOHN"}, {"Sukarno", "pass:SUKARNO/FNU"}, {";Sukarno", "pass:SUKARNO/MR"},
			{"Satriya Sudarpa", "SATRIYA<SUDARPA;"}, {"山田;太郎", "山田 太郎"},
			{"Nilavadhanananda;Chayapa Dejthamrong Krasuang", "mrz:NILAVADHANANANDA<<CHAYAPA<DEJTHAMRONG<K"},
			{"Nilavadhanananda;Chayapa Dejthamrong Krasuang", "mrz:NILAVADHANANANDA<<CHAYAPA<DE<K"},
			{"Nilavadhanananda;Arnpol Petch Charonguang", "mrz:NILAVADHANANANDA<<ARNPOL<PETCH<CHARONGU"},
			{"MUELLER JUERGEN", "pass:MULLER/JURGENMR"}, {"SCHROEDER;SOEREN", "SCHRODER;SOREN"}, {"Schröder;Jörg", "SCHROEDER JORG"},
			{"Doe;Max", "pass:DOE/MAXDRMR"}, {"Doe;Max", "pass:DOE/MAXDR MR"}, {"Doe;Max", "pass:DOE/MAXPROFDR"}, {"Doe;Jane", "pass:DOE/MRSJANE"},
			{"Doe;Max", "pass:DOE/MAX MASTER"}, {"Roy;Anne", "pass:ROY/ANNEMME"}, {"Montgomery;Patricia", "pass:MONTGOMERY/PATRICIAM"},
			{"Montgomery;Heather Anne", "pass:MONTGOMERY/HEATHER M"}, {"Featherstonehau;Jo", "pass:FEATHERSTONEHAU/JOMS"},
			{"Schwarzenegger;Arnold", "pass:SCHWARZENEGGER/ARNOL"}, {"Richardson;Jacqueline", "pass:RICHARDSON/JACQUELIN"},
			{"Mustermann;Alexander", "pass:MUSTERMANN/ALEXANDER"}, {"Mustermann;Maximilian", "pass:MUSTERMANN/MAXIMILIA"},
			{"Sukarno;", "pass:SUKARNO/SUKARNOMR"}, {"Sukarno", "pass:LNU/SUKARNO"}, {"Sukarno", "pass:SUKARNO/FNUMR"}, {"Sukarno;FNU", "SUKARNO;XXX"},
			{"VAN;DER BERG JAN", "van der Berg;Jan"}, {"YAMADA(SATO) HANAKO", "pass:YAMADA/HANAKO"},
			{"Satriya Sudarpa;", "pass:SUDARPA/SATRIYA"}, {"Satriya Sudarpa;", "pass:SATRIYA/SUDARPA"},
			{"Santos;Maria da Silva", "DA SILVA SANTOS;MARIA"}, {"García López;Ana", "pass:GARCIALOPEZ/ANAMRS"}, {"王;伟", "王;伟"},
			{bennelong, "mrz:BENNELONG<WOOLOOM<WARRAND<WARNAM<<DINGO"},
			{"seal:DOE<<JANE<MARY", "pass:DOE/JANE"}, {"seal:DOE<<JANE<MARY", "seal:DOE<<JANE"}, {"seal:JANE<<DOE", "seal:DOE<<JANE"},
			{"seal:VAN<<DER<BERG<JAN", "pass:VANDERBERG/JANMR"}, {"seal:CHRISTOPHER<<MONTGOMERY", "pass:MONTGOMERY/CHRISTOPH"},
		},
		namematch.Partial: {
			{"Smith-Jones;Susie", "pass:SMITH/SUSIE"}, {"García López;Ana María", "GARCIA;ANA"}, {"da Silva Santos;Maria", "SANTOS;MARIA"},
			{"CITIZEN JANE CATHERINE", "JANE CITIZEN"}, {"GARCIA LOPEZ JOSE MARIA", "GARCIA LOPEZ MARIA"},
			{"seal:ALI<<AHMED<HASSAN", "pass:HASSAN/ALI"}, {"seal:ALI<HASSAN<<AHMED", "pass:ALI/HASSAN"},
		},
		namematch.Unclear: {
			{"Featherstone;Christina", "pass:FEATHERSTONE/CHRISTI"}, {"Featherstone;Christian", "pass:FEATHERSTONE/CHRISTI"},
			{"Featherstone;Alexander", "pass:FEATHERSTONE/ALEXAND"}, {"Vanderheiden;Gabriel", "pass:VANDERHEIDEN/GABRIEL"},
			{"Vanderwesthuizen;Jan", "pass:VANDERWESTHUIZEN/JAN"}, {"Featherstonehaug;Jo Ann", "pass:FEATHERSTONEHAUG/JOA"},
			{"Featherstone;Evaristo", "pass:FEATHERSTONE/EVARIST"}, {"Doe;Ö.", "Doe;Ö"}, {"VAN DER BERG JAN", "pass:VAN DER BERG"}, {"Schwarzenegger;Hubert", "mrz:SCHWARZENEGGER<<HUBE"},
			{"Featherstonehaugh;Anna", "pass:FEATHERSTONEHAUGH/AN"}, {"Wolfeschlegelsteinhausen;Hubert", "pass:WOLFESCHLEGELSTEIN/H"},
			{"Wolfeschlegelsteinhausen;Hubert", "pass:WOLFESCHLEGELSTEINHA"}, {"Schwarzenegger;Christine", "pass:SCHWARZENEGGER/CHRIS"},
			{"Vanderheiden;Gabriela", "pass:VANDERHEIDEN/GABRIEL"}, {"Doe;Jane", "pass:DOE/J"}, {"Doe;Jane", "pass:DOE/MRS"},
			{"Doe;Jane", "pass:DOE"}, {"Doe;J.", "pass:DOE/J"}, {"Doe;Jane", "pass:DOE/JMRS"}, {"Doe;Jane Mary", "pass:DOE/J MARY"},
			{bennelong, "mrz:BENNELONG<WOOLOOMOOLOO<WARRANDYTE<W<<DI"},
		},
		namematch.Different: {
			{"Doe;Jane", "pass:DOE/JOHN"}, {"Doe;Daniela", "pass:DOE/DANIEL"}, {"Doe;Daniela", "pass:DOE/DANIELMR"}, {"Doe;Anna", "pass:DOE/ANNABEL"},
			{"Roy;Jean-Luc", "pass:ROY/JEAN PAUL"}, {"Doe;Anna Maria", "pass:DOE/MARIA"}, {"Doe;Anna Maria", "pass:DOE/MARIA ANNA"},
			{"Doe;Jane Mary", "pass:DOE/JANE K"}, {"Doe;Jane", "pass:ROE/JANE"}, {"Doe;Jane", "pass:DOES/JANE"}, {"Martin;Thomas", "pass:THOMAS/MARTIN"},
			{"Petrov;Alexan", "pass:PETROV/ALEXANDR"}, {"Kim;Min Jun", "pass:KIM/MIN SEO"},
			{"García López;Ana", "GARCIA;EVA"}, {"García López;Ana", "GARCIA PEREZ;ANA"}, {"Smith;Ann", "pass:SMITHSON/ANN"},
			{"Levi;Michael", "Levi;Michal"}, {"Kim;Haeun", "Kim;Haun"}, {"Li;Yueming", "Li;Yuming"}, {"Doe;Joe", "Doe;Jo"}, {"Doe;Jane", "Do;Jane"},
			{"Vanderheijden;Maria", "pass:VANDERHEIJDEN/MARIAM"}, {"Delacroixroux;Jean-Luc", "pass:DELACROIXROUX/JEAN M"}, {"Sukarno", "pass:SUHARTO/FNU"}, {"Sukarno", "pass:LNU/SUHARTO"},
			{"GARCIA LOPEZ JOSE", "GARCIA LOPEZ ANA"}, {"Γάτος;Νίκος", "NATOS;NIKOS"},
			{"JOHN DOE", "JANE DOE"}, {"John Doe Jr", "pass:DOE/JOHN"}, {"山田;太郎", "山田;花子"}, {"山田;太郎", "pass:YAMADA/TARO"},
			{"Müller;Jürgen", "pass:MILLER/JURGEN"}, {"Montgomery;Christine", "pass:MONTGOMERY/CHRISTOPH"}, {"", ""}, {"-", "-"}, {"", "pass:DOE/JANE"},
			{"Vanderheiden;Danielle", "pass:VANDERHEIDEN/DAN MRS"},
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
	f.Add("Müller;Jürgen", "pass:MUELLER/JUERGENMR")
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
