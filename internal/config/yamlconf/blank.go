package yamlconf

import (
	"reflect"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// isBlank reports whether a value says nothing: it is missing, "" or []. A section written {} is
// not blank, since no slip leaves one.
func (n *node) isBlank() bool {
	return n.shape != mapping && len(n.items) == 0 && trimmed(n.text) == ""
}

// refuseBlank reports a blank value, unless its field allows one. Commenting out a list's only
// item leaves such a value, which would otherwise lift the restriction or bring back the default.
func (d *decoder) refuseBlank(n *node, v reflect.Value, f field) (refused bool) {
	allowed := f.tag.Get("blank")
	if d.lenient || !n.isBlank() || allowed == "ok" || allowed == "written" && n.shape != empty {
		return false
	}
	what := "the value is empty; fill it in"
	if n.shape == list {
		what = "the list is empty; add an entry"
	}
	remedy := ", or remove the key if its default is meant"
	switch {
	case f.has("required"):
		remedy = ""
	case allowed == "written":
		remedy = ", or write [] if none is meant"
	case f.has("instead"):
		remedy = ", or write " + f.tag.Get("instead")
	case v.Kind() == reflect.String && v.String() != "":
		remedy = ", or remove the key for its default, " + v.String()
	}
	d.fail(n.line, "%s: %s", sanitize.Short(f.key), sanitize.Text(what+remedy))
	return true
}

// keyword returns the word of a path field's "words" tag that text spells, or "".
func (f field) keyword(text string) string {
	for word := range strings.SplitSeq(f.tag.Get("words"), ",") {
		if word == fold(text) {
			return word
		}
	}
	return ""
}
