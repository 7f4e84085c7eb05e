package namematch_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sealgate/sealgate/internal/pipeline/namematch"
)

func field(text string) *namematch.Field {
	text = fmt.Sprintf("%-20.20s", text)
	family, given, _ := strings.Cut(text, "/")
	return namematch.NewField(strings.TrimSpace(family), strings.TrimSpace(given), !strings.HasSuffix(text, " "))
}

func TestField(t *testing.T) {
	for _, c := range []struct {
		want      namematch.Likeness
		printable bool
		pairs     [][2]string
	}{
		{namematch.Same, true, [][2]string{
			{"Julia Mary Child", "CHILD/JULIAMRS"}, {"Petrov;Alexandr", "PETROV/ALEXANDRMR"}, {"Doe;Hassan Ali", "DOE/HASSANDR"},
			{"Lopez;Ana", "LOPEZ/SRAANA"}, {"Kumar s/o Rajan", "RAJAN/KUMAR"}, {"Rosenberg;Stephen", "ROSENBERG/STEPHENPROF"},
			{"Lü;Wei", "LYU/WEI"}, {"Lü;Wei", "LV/WEI"}, {"Desmarais;Luc", "DESMARAIS/LUC"}, {"Müller;Jürgen", "MUELLER/JUERGEN"}, {"Müller;Jürgen", "MULLER/JURGEN DR"},
			{"Иванов;Игорь", "IVANOV/IGOR"}, {"Doe;Jane", "DOE/JANEMRS"}, {"Doe;Jane", "DOE/MS JANE"}, {"Doe;Jane Mary", "DOE/JANE MISS"},
			{"Doe;Jane Mary", "DOE/JANEMARYMS"}, {"Doe;Jane Mary Ann", "DOE/JANE M A"}, {"Doe;Jane Mary", "DOE/JANE M"},
			{"Smith-Jones;Susie", "SMITHJONES/SUSIE"}, {"O'Connor;Enya", "O CONNOR/ENYA"}, {"Roy;Jean-Luc", "ROY/JEANLUC"},
			{"Montgomery;Christopher", "MONTGOMERY/CHRISTOPH"}, {"Eriksson;Anna Maria Louise", "ERIKSSON/ANNA MARIA "},
			{"Eriksson;Anna Margareta", "ERIKSSON/ANNAMARGARE"}, {"JANE DOE", "DOE/JANE"}, {"DOE JANE", "DOE/JANE"},
			{"Dr. Jane Mary Doe", "DOE/JANE"}, {"John Doe, Jr.", "DOEJR/JOHN"}, {"Sukarno", "SUKARNO/FNU"}, {";Sukarno", "SUKARNO/MR"},
			{"MUELLER JUERGEN", "MULLER/JURGENMR"}, {"Doe;Max", "DOE/MAXDRMR"}, {"Doe;Max", "DOE/MAXDR MR"}, {"Doe;Max", "DOE/MAXPROFDR"},
			{"Doe;Jane", "DOE/MRSJANE"}, {"Doe;Max", "DOE/MAX MASTER"}, {"Roy;Anne", "ROY/ANNEMME"},
			{"Montgomery;Patricia", "MONTGOMERY/PATRICIAM"}, {"Montgomery;Heather Anne", "MONTGOMERY/HEATHER M"},
			{"Featherstonehau;Jo", "FEATHERSTONEHAU/JOMS"}, {"Schwarzenegger;Arnold", "SCHWARZENEGGER/ARNOL"},
			{"Richardson;Jacqueline", "RICHARDSON/JACQUELIN"}, {"Mustermann;Alexander", "MUSTERMANN/ALEXANDER"},
			{"Mustermann;Maximilian", "MUSTERMANN/MAXIMILIA"}, {"Sukarno;", "SUKARNO/SUKARNOMR"}, {"Sukarno", "LNU/SUKARNO"},
			{"Sukarno", "SUKARNO/FNUMR"}, {"YAMADA(SATO) HANAKO", "YAMADA/HANAKO"}, {"Satriya Sudarpa;", "SUDARPA/SATRIYA"},
			{"Satriya Sudarpa;", "SATRIYA/SUDARPA"}, {"García López;Ana", "GARCIALOPEZ/ANAMRS"}, {"seal:DOE<<JANE<MARY", "DOE/JANE"},
			{"seal:VAN<<DER<BERG<JAN", "VANDERBERG/JANMR"}, {"seal:CHRISTOPHER<<MONTGOMERY", "MONTGOMERY/CHRISTOPH"},
			{"Smith;John", "SMITHJR/JOHNMR"}, {"Smith;John", "SMITH/JOHN III MR"}, {"Smith Jr.;John", "SMITH/JOHNJRMR"},
			{"John Smith Jr", "SMITH JNR/JOHN"}, {"Brown;James Earl", "BROWN/JAMESSIR"}, {"Rossi;Anna Pia", "ROSSI/ANNASIGRA"},
			{"Weber;Jan", "WEBER/JANDR"}, {"Weber;Jan", "DR WEBER/JAN"}, {"Weber;Jan", "WEBER/PROF DR JAN"},
			{"Specimen;Otto Karl", "SPECIMEN/OTTOKMR"}, {"Doe;John Paul Karl", "DOE/JOHNPK"}, {"Doe;John Paul Karl", "DOE/JOHNKARL"},
			{"Doe;Mia Rose", "DOE/MIA(INF)"}, {"Doe;Mia Rose", "DOE/MIACHD08"}, {"Doe;Tim", "DOE/INFTIM"},
			{"Richardson;Jennifer", "RICHARDSON/JENNIFERMRS"}, {"Richardson;Timothy", "RICHARDSON/TIMOTHYMSTR"},
			{"BUDI EKO CONTOH;", "CONTOH/BUDI MR"}, {";Budi Contoh", "CONTOH/BUDI"}, {"Nguyễn Văn;Đức", "NGUYEN/VANDUCMR"},
			{"van der Berg;Jan", "BERG/JANVANDER"}, {"Doe;Jane", "DOE JANE"}, {"Doe;Jane", "JANE DOE MRS"}, {"Doe;Jane", "JANEDOE/FNU"},
			{"Sukarno", "SUKARNO"}, {"Sukarno", "MR/SUKARNO"}, {"Muller;Jurgen", "MUELLER/JUERGEN"},
			{"Ruiz Díaz;María del Carmen", "RUIZDIAZ/MARIACARMEN"}, {"Martinez Ruiz;Maria Carmen", "MARTINEZ RUIZ/MARIA"},
		}},
		{namematch.Same, false, [][2]string{
			{"Doe;Jane", "DOE/JANE MARY"}, {"Doe;Jane M.", "DOE/JANE MARY"}, {"Doe;Jane Ann", "DOE/JANE MARY ANN"},
		}},
		{namematch.Unclear, true, [][2]string{
			{"Smith-Jones;Susie", "SMITH/SUSIE"}, {"seal:ALI<<AHMED<HASSAN", "HASSAN/ALI"}, {"seal:ALI<HASSAN<<AHMED", "ALI/HASSAN"},
			{"Featherstone;Christina", "FEATHERSTONE/CHRISTI"}, {"Featherstone;Christian", "FEATHERSTONE/CHRISTI"},
			{"Featherstone;Alexander", "FEATHERSTONE/ALEXAND"}, {"Vanderheiden;Gabriel", "VANDERHEIDEN/GABRIEL"},
			{"Vanderwesthuizen;Jan", "VANDERWESTHUIZEN/JAN"}, {"Featherstonehaug;Jo Ann", "FEATHERSTONEHAUG/JOA"},
			{"Featherstone;Evaristo", "FEATHERSTONE/EVARIST"}, {"Featherstonehaugh;Anna", "FEATHERSTONEHAUGH/AN"},
			{"Wolfeschlegelsteinhausen;Hubert", "WOLFESCHLEGELSTEIN/H"}, {"Wolfeschlegelsteinhausen;Hubert", "WOLFESCHLEGELSTEINHA"},
			{"Schwarzenegger;Christine", "SCHWARZENEGGER/CHRIS"}, {"Vanderheiden;Gabriela", "VANDERHEIDEN/GABRIEL"}, {"Doe;Jane", "DOE/J"},
			{"Doe;J.", "DOE/J"}, {"Doe;Jane", "DOE/JMRS"}, {"Doe;Jane Mary", "DOE/J MARY"}, {"Doe;Daniel Anton", "DOE/DANIELA"},
			{"Doe;Julia Nora", "DOE/JULIAN"}, {"Gonzalez Garcia;Jose", "GONZALEZGARCIA/JOSEM"}, {"Tan;Grace Wei Ling", "TAN/WEILINGGRACEMS"},
			{"Tan;Wei Ling Grace", "TAN/GRACE WEI LING"}, {"Nguyen;Van Duc", "NGUYEN/DUCVAN"}, {"Jansen-de Vries;Anna", "DEVRIES/ANNAMRS"},
			{"van der Berg;Jan", "BERG/JAN"}, {"van der Berg;Jan", "BERGVANDER/JAN"}, {"García López;Ana", "GARCIAL/ANA"},
			{"Khan;Mohammed Ali", "KHAN/MOHD ALI"}, {"Lopez;Ana", "LOPEZ/ANADRA"}, {"Fernandez Rodriguez;Jose", "FERNANDEZ RODRIGUEZ"},
			{"Doe;John Paul", "DOE/JP"}, {"Martin;Thomas", "THOMAS/MARTIN"}, {"Vanderheijden;Maria", "VANDERHEIJDEN/MARIAM"},
			{"Delacroixroux;Jean-Luc", "DELACROIXROUX/JEAN M"}, {"John Doe Jr", "DOE/JOHN"}, {"VAN DER BERG JAN", "VAN DER BERG"},
		}},
		{namematch.Unclear, false, [][2]string{
			{"Doe;Jane Margaret", "DOE/JANE MARG"}, {"Shah;Raj", "SHAH/RAJIV"}, {"Ortega Gasset;Jose", "ORTEGAYGASSET/JOSE"},
			{"Doe;Jane", "DOE/MRS"}, {"Doe;Jane", "DOE"}, {"Doe;Anna", "DOE/ANNABEL"}, {"Doe;Anna Maria", "DOE/MARIA"},
			{"Doe;Anna Maria", "DOE/MARIA ANNA"}, {"Petrov;Alexan", "PETROV/ALEXANDR"}, {"Smith;Ann", "SMITHSON/ANN"}, {"山田;太郎", "YAMADA/TARO"},
			{"Vanderheiden;Danielle", "VANDERHEIDEN/DAN MRS"}, {"Mueller;Daniel", "MUELLER/DANIELA"}, {"Hussain;Maria", "HUSSAIN/MARIAM"},
			{"Smith;John", "SMITH/JOHNPAULMR"}, {"Kim;Ji Min", "KIM/MIN JI"}, {"Ali;Ahmed Mohamed", "ALI/MOHAMED AHMED"},
			{"Ali Hassan;Ahmed", "ALI/HASSAN"}, {"Garcia;Ana", "GARCIALOPEZ/ANA"}, {"Vries;Anna", "DEVRIES/ANNA"},
			{"Garcia Lopez;Ana", "LOPEZGARCIA/ANA"}, {"Ivanov;Dmitrii", "IVANOV/DMITRY"}, {"Doe;Jo", "DOE/JOEMR"}, {"Doe;J.", "DOE/JANE"},
			{"Smith Jr;John", "SMITH SR/JOHN"}, {"Sukarno", "SUKARNO/BUDI"}, {"Vanderheiden;Andrea", "VANDERHEIDEN/ANDREAS"},
			{"Vanderheide;Daniela", "VANDERHEIDE/DANIELMR"}, {"Doe;Daniela", "DOE/DANIEL A"},
		}},
		{namematch.Different, false, [][2]string{
			{"Doe;Ida", "DOE/FRIDA"}, {"Doe;Eddy", "DOE/FREDDY"},
			{"Doe;Jane", "DOE/JOHN"}, {"Doe;Daniela", "DOE/DANIEL"}, {"Doe;Daniela", "DOE/DANIELMR"}, {"Roy;Jean-Luc", "ROY/JEAN PAUL"},
			{"Doe;Jane Mary", "DOE/JANE K"}, {"Doe;Jane", "ROE/JANE"}, {"Doe;Jane", "DOES/JANE"}, {"Kim;Min Jun", "KIM/MIN SEO"},
			{"Sukarno", "SUHARTO/FNU"}, {"Sukarno", "LNU/SUHARTO"}, {"Müller;Jürgen", "MILLER/JURGEN"},
			{"Montgomery;Christine", "MONTGOMERY/CHRISTOPH"}, {"", "DOE/JANE"}, {"Smith;John Paul", "SMITH/JOHN DAVID"},
			{"Smith;John Paul", "SMITH/JOHN PETER"}, {"Richardso;John Paul", "RICHARDSO/JOHN DAVID"}, {"van der Berg;Jan", "VAN/JAN"},
			{"van der Berg;Jan", "VANDERMEER/JAN"}, {"JOHN DOE", "DOE/JANE"}, {"Petrov;Sasha", "PETROVA/SASHA"}, {"Doe;Jane", "/"},
		}},
	} {
		for _, pair := range c.pairs {
			n, f := name(pair[0]), field(pair[1])
			if got, printable := f.Compare(n), f.CouldBeFrom(n); got != c.want || printable != c.printable {
				t.Errorf("%q and %q: %d, printable %v; want %d, %v", pair[0], pair[1], got, printable, c.want, c.printable)
			}
		}
	}
}

func TestAProofShowsWhatAPassportHasTransliterated(t *testing.T) {
	f, passport := field("HAKANSSON/A"), name("HAAKANSSON;AASA")
	if f.CouldBeFrom(passport) || !f.CouldBeFrom(passport, name("Håkansson;Åsa")) || f.CouldBeFrom(passport, name("Håkansson;Anna")) {
		t.Error("the proof's spelling must count only for the passport's own name")
	}
}

func TestMayBeCut(t *testing.T) {
	for text, want := range map[string]bool{
		"MARTINEZ RUIZ/MARIA CARMEN": true, "SCHWARZENEGGER/ARNOLD": true, "WOLFESCHLEGELSTEINHAUSEN": true,
		"MARTINEZRUIZ/MARIA": false, "SCHWARZEGG/ARNOLD MR": false, "SCHWARZEGG/ARNOLDMR": false, "SCHWARZENEGG/ANNAMRS": false,
	} {
		if field(text).MayBeCut() != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

func BenchmarkField(b *testing.B) {
	for label, pair := range map[string][2]string{
		"match": {"Specimen;Anna Maria", "SPECIMEN/ANNAMRS"}, "stranger": {"Specimen;Anna Maria", "SAMPLE/WALTERMR"},
		"worst": {strings.Repeat("ÄÄ A ", 8), "A A A A A A A A A AQ"},
	} {
		b.Run(label, func(b *testing.B) {
			for b.Loop() {
				field(pair[1]).Compare(name(pair[0]))
			}
		})
	}
}

func FuzzField(f *testing.F) {
	f.Add("Müller;Jürgen Karl", "MUELLER/JUERGENKMR")
	f.Add(strings.Repeat("ÄÄ A ", 8), "A A A A A A A A A AQ")
	f.Add("Ь;Ь Jr", "\xff/ЩЩЩЩЩЩЩЩЩЩЩЩЩЩЩЩЩЩ")
	f.Fuzz(func(t *testing.T, written, text string) {
		n, printed := name(written), field(text)
		printed.MayBeCut()
		if printed.CouldBeFrom(n) && printed.Compare(n) == namematch.Different {
			t.Error("a field that an airline could print is another person's")
		}
	})
}
