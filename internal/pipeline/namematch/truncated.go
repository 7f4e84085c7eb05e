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

// cutAmbiguously reports whether the first given name may be cut too early to rule out a sibling. That
// holds even if the other document has exactly those letters: DANIEL may be a cut DANIELA.
func (p split) cutAmbiguously() bool {
	if !p.cut || len(p.given) != 1 {
		return false
	}
	stem := p.given[0]
	return utf8.RuneCountInString(stem) < minStem || strings.Contains(sharedPrefixes, " "+stem)
}
