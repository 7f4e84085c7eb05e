package namematch

import (
	"strings"
	"unicode/utf8"
)

// shortestStem is the fewest letters that identify a first given name whose end
// may be missing.
const shortestStem = 5

// forks has the longest beginnings that common given names share: CHRISTI and
// CHRISTIAN go on as Christina, Christian and Christiane. A name that stops
// inside one may be a sibling's, however many letters it has. Each follows a
// space, so that one search finds a beginning. The list is model-written.
const forks = " ABDELA ABDELH ABDELK ABDELM ABDELR ABDULA ABDULH ABDULK ABDULLA ABDULM ABDULRAH ABDURRAH ADRIAN ALBERT ALEJANDR" +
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

// MayBeCut reports whether the name fills its field, and has no title at its end
// to show that it is whole. A joined title counts only if no name has its letters.
func (n Name) MayBeCut() bool {
	given := words(n.Given)
	if !n.Cut || len(given) == 0 {
		return n.Cut
	}
	last := given[len(given)-1]
	titled := len(given) > 1 && isTitle(last) || n.Titled && (strings.HasSuffix(last, "MRS") || strings.HasSuffix(last, "MSTR"))
	return !titled
}

// endsTooSoon reports whether the name's field ends inside the first given name,
// or may do, before that tells its holder from a sibling. It makes no difference
// that the other document has just those letters: DANIEL may be what is left of
// Daniela.
func (p parted) endsTooSoon() bool {
	if !p.cut || len(p.given) != 1 {
		return false
	}
	stem := p.given[0]
	return utf8.RuneCountInString(stem) < shortestStem || strings.Contains(forks, " "+stem)
}
