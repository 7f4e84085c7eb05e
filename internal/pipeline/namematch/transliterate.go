// Package namematch transliterates personal names as ICAO Doc 9303 part 3 does,
// and decides whether two documents name one person.
package namematch

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MRZ returns a name as a machine readable zone writes it: the letters A to Z,
// with "<" between words. ok is false if the name has letters of a script that
// Doc 9303 does not transliterate; these are left out.
func MRZ(name string) (text string, ok bool) {
	ok = true
	var out []string
	for _, w := range words(name) {
		var b strings.Builder
		for _, r := range w {
			if forms := spellings(r); forms != nil {
				b.WriteString(forms[0])
			} else if r < utf8.RuneSelf {
				b.WriteRune(r)
			} else {
				ok = false
			}
		}
		if b.Len() > 0 {
			out = append(out, b.String())
		}
	}
	return strings.Join(out, "<"), ok
}

// words splits a name into words in upper case. An accent that Doc 9303 always
// drops is dropped here; a letter with several spellings stays as it is.
func words(name string) []string {
	var b strings.Builder
	b.Grow(len(name))
	for _, r := range withGreekPairs(norm.NFC.String(name)) {
		r = unicode.ToUpper(r)
		switch {
		case 'A' <= r && r <= 'Z', '0' <= r && r <= '9':
			b.WriteByte(byte(r))
		// Section 4.6: an apostrophe leaves no filler.
		case strings.ContainsRune("'’‘`´ʼʻ\u0640\u00ad", r), unicode.Is(unicode.Mn, r) && r < 0x900:
		case r == utf8.RuneError, spellings(r) != nil:
			b.WriteRune(r)
		case !unicode.IsLetter(r) && !unicode.IsMark(r):
			b.WriteByte(' ')
		case unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic):
			for _, part := range norm.NFKD.String(string(r)) {
				if unicode.IsLetter(part) {
					b.WriteRune(unicode.ToUpper(part))
				}
			}
		default:
			b.WriteRune(r)
		}
	}
	return strings.Fields(b.String())
}

// spellings returns the ways to write a capital in A to Z, or nil. The first
// is the one that Doc 9303 recommends.
func spellings(r rune) []string {
	if r < utf8.RuneSelf {
		return nil
	}
	return table[r]
}

// table is Doc 9303 part 3, section 6, with its national variants and others that passports and
// airlines use. Doc 9303 has no Greek, which follows ELOT 743 here, as in Greek passports.
var table = func() map[rune][]string {
	const rows = "Ä:AE,A Å:AA,A Æ:AE Ð:D,DH Ñ:N,NXX Ö:OE,O Ø:OE,O Ü:UE,U,UXX,YU,V Þ:TH ß:SS ẞ:SS Đ:D,DJ Ħ:H Ĳ:IJ Ŀ:L Ł:L Ŋ:N " +
		"Œ:OE Ŧ:T Ő:O,OE Ű:U,UE Ə:A,E " +
		"А:A Б:B В:V Г:G,H Д:D Е:E,YE,IE Ё:E,IO,YO Ж:ZH,Z З:Z И:I,Y Й:I,Y,J К:K Л:L М:M Н:N О:O П:P Р:R С:S Т:T У:U Ф:F " +
		"Х:KH,H Ц:TS,C Ч:CH,C Ш:SH,S Щ:SHCH,SHT Ъ:IE,A, Ы:Y Ь:,Y Э:E Ю:IU,YU Я:IA,YA І:I Ї:I,YI Є:IE,YE Ґ:G Ў:U Ѓ:G,GJ " +
		"Ђ:D,DJ Ѕ:DZ Ј:J Ќ:K,KJ Љ:LJ Њ:NJ Һ:C Ћ:C Џ:DZ,DJ Ѫ:U Ѵ:Y Ғ:G,GJ " +
		"Α:A Β:V Γ:G Δ:D Ε:E Ζ:Z Η:I Θ:TH Ι:I Κ:K Λ:L Μ:M Ν:N Ξ:X,KS Ο:O Π:P Ρ:R Σ:S Τ:T Υ:Y,I,U Φ:F Χ:CH Ψ:PS Ω:O " +
		"ء:XE آ:XAA أ:XAE ؤ:U إ:I ئ:XI ا:A ب:B ة:XTA,XAH ت:T ث:XTH ج:J ح:XH خ:XKH د:D ذ:XDH ر:R ز:Z س:S ش:XSH " +
		"ص:XSS ض:XDZ ط:XTT ظ:XZZ ع:E غ:G ف:F ق:Q ك:K ل:L م:M ن:N ه:H و:W ى:XAY ي:Y ٱ:XXA پ:P چ:XC ژ:XJ ک:XKK گ:XGG ی:XYA " +
		"ٹ:XXT ټ:XRT ځ:XKE څ:XXH ڈ:XXD ډ:XDR ڑ:XXR ړ:XRR ږ:XRX ښ:XXS ګ:XXK ڭ:XNG ں:XNN ڼ:XXN ھ:XDO ۀ:XYH ہ:XXG ۂ:XGE ۃ:XTG " +
		"ۍ:XXY ې:Y ے:XYB ۓ:XBE"
	table := map[rune][]string{
		upsilonU: {"U", "Y"}, upsilonV: {"V", "F", "U", "Y"}, upsilonF: {"F", "V", "U", "Y"}, gammaN: {"N", "G"}, muPi: {"B", "MP"},
	}
	for row := range strings.FieldsSeq(rows) {
		letter, forms, _ := strings.Cut(row, ":")
		table[[]rune(letter)[0]] = strings.Split(forms, ",")
	}
	return table
}()
