package namematch

import (
	"strings"
	"unicode/utf8"
)

// minStem is the minimum number of letters that identify a truncated first given name.
const minStem = 5

// sharedPrefixes lists the longest prefixes that common given names share, such as CHRISTIAN for
// Christina, Christian and Christiane. A name cut inside one may be a sibling's, whatever its length.
// Each follows a space, so that strings.Contains finds a prefix. The list is model-written.
const sharedPrefixes = " ABDELA ABDELH ABDELK ABDELM ABDELR ABDULA ABDULH ABDULK ABDULLA ABDULM ABDULRAH ABDURRAH ADRIAN ALBERT ALEJANDR" +
	" ALEKSANDR ALEKSE ALESSANDR ALESSI ALEXANDR ALEXI ALFRED ANASTASI ANDREA ANGELI ANNAB ANNAL ANNAMARI ANNEL ANNEMARI ANTOINE" +
	" ANTONEL ANTONI AUGUSTIN AURELI BALAS BENEDICT BENEDIKT BERNARD BERNHARD BRIAN CAMIL CARLO CAROLIN CECIL CHANDRA CHARLE" +
	" CHARLI CHRISTEL CHRISTIAN CHRISTO CHUKWU CLAUDI CLEMENT CONSTANTIN CORNELI CRISTIAN DANIEL DENIS DIMITR DOMINI EDUARD" +
	" EFSTATHI ELEFTHERI EMANUEL EMILI EMMANUEL ERNEST EUGENI EVANGELI EVGENI FABIAN FEDERIC FELICI FERNAND FILIP FLORIAN FLORENT" +
	" FRANCESC FRANCISC FRANCOIS FRANZ FREDERI FRIEDE GABRIEL GEORGE GEORGI GERALD GERHARD GIANL GIANM GIOVANN GIULIAN GIUSEPP" +
	" HENRI HIROK HIROM HIROS IOANN ISABEL JAROSLAV JEANC JEANL JEANMAR JEANNE JEANP JOHANN JOSEF JOSEMA JOSEPH JULIAN JULIE JUSTIN" +
	" KONSTANTIN KRISHNA KRISTIAN LAKSHM LAUREN LEONARD LEONI LORENZ LOUIS LUCIAN MANUEL MARCEL MARCO MARGAR MARIAL MARIAN" +
	" MARIEC MARIEL MARIN MARIO MARTIN MASAH MASAK MASAT MICHAEL MICHEL MIROSLAV MOHAM NATAL NATHAN NICOLA NICOLE NIKOLA" +
	" OLEKSANDR OLIVI OLUWA PANAGIOT PASCAL PATRICI PAULI PHILIPP RAFAEL RAJEN RAJES RAMAK RAPHAEL RENAT ROBERT ROSAL ROSEMAR" +
	" SEBASTI SILVI SIMON STANISLAV STANISLAW STEFAN STEPHAN TAKAH TAKAS THEODOR VALENTIN VALERI VASILI VENKATA VICTORI VIKTORI" +
	" VINCEN VITTORI VLADI WILHELM YOSHI"

// cutAmbiguously reports whether the first given name may be cut too early to rule out a sibling. That
// holds even if the other document has exactly those letters: DANIEL may be a cut DANIELA.
func (p split) cutAmbiguously() bool {
	return p.cut && len(p.given) == 1 && isShortStem(p.given[0])
}

func isShortStem(stem string) bool {
	return utf8.RuneCountInString(stem) < minStem || strings.Contains(sharedPrefixes, " "+stem)
}

// continuesName reports whether the letter at a position, though it may be an initial, would make another
// name of the letters before it: Daniel A. and Daniela, Julia N. and Julian.
func (l letters) continuesName(at int) bool {
	const nameEndings = " IAM IAN IAS EAS CAS KAS COS KOS LOS RAH NAH YAM "
	return !l.startsWord(at) && (at < 3 || strings.IndexByte("AEIOUY", l.text[at]) >= 0 || strings.Contains(nameEndings, " "+l.text[at-2:at+1]))
}
