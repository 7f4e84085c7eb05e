package certlogic

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// maxSteps bounds an evaluation, since nested reductions grow exponentially.
// Published rules take a few dozen steps, and a step for each code in a value set.
const maxSteps = 100_000

var errTooLong = fmt.Errorf("the rule takes more than the limit of %d steps", maxSteps)

// evaluation holds the state of one Evaluate call. After its first error every result is null.
type evaluation struct {
	steps int
	err   error
}

// Evaluate returns the expression's value for the data.
func (e *Expression) Evaluate(data Value) (Value, error) {
	var r evaluation
	result := r.value(e, data)
	if r.err != nil {
		return Value{}, r.err
	}
	return result, nil
}

func (r *evaluation) fail(err error) Value {
	r.err = cmp.Or(r.err, err)
	return Value{}
}

func (r *evaluation) typeError(e *Expression, wanted string, got Value) Value {
	return r.fail(fmt.Errorf("%q needs %s, and got %v", e.name, wanted, got.kind))
}

func (r *evaluation) value(e *Expression, data Value) Value {
	if r.steps++; r.steps > maxSteps || r.err != nil {
		return r.fail(errTooLong)
	}
	switch e.op {
	case opConstant:
		return e.constant
	case opVar:
		return lookup(data, e.path)
	case opArray:
		items := make([]Member, len(e.operands))
		for i := range items {
			items[i].Value = r.value(&e.operands[i], data)
		}
		return Value{kind: List, members: &items}
	}
	first := r.value(&e.operands[0], data)
	switch e.op {
	case opIf:
		if r.truthy(e, first) {
			return r.value(&e.operands[1], data)
		}
		return r.value(&e.operands[2], data)
	case opAnd:
		for i := 1; r.truthy(e, first) && i < len(e.operands); i++ {
			first = r.value(&e.operands[i], data)
		}
		return first
	case opNot:
		return Bool(!r.truthy(e, first))
	case opEqual:
		return Bool(identical(first, r.value(&e.operands[1], data)))
	case opIn:
		return r.in(e, first, r.value(&e.operands[1], data))
	case opPlus:
		return r.plus(e, first, r.value(&e.operands[1], data))
	case opCompare:
		return r.compare(e, first, data)
	case opReduce:
		return r.reduce(e, first, data)
	case opExtract:
		return r.extract(e, first)
	}
	return r.dateTime(e, first)
}

func lookup(v Value, path []step) Value {
	for _, s := range path {
		if v.kind == List && s.index >= 0 && s.index < len(*v.members) {
			v = (*v.members)[s.index].Value
		} else {
			v = v.Get(s.name)
		}
	}
	return v
}

func (r *evaluation) truthy(e *Expression, v Value) bool {
	switch v.kind {
	case Boolean, Integer:
		return v.number != 0
	case Text:
		return v.text != ""
	case List, Record:
		return len(*v.members) > 0
	case Fraction, DateTime:
		r.typeError(e, "a truthy or falsy value", v)
	}
	return false
}

// identical is JavaScript's ===, which compares arrays, objects and dates by identity.
func identical(a, b Value) bool { return a == b && a.kind != DateTime }

func (r *evaluation) in(e *Expression, wanted, list Value) Value {
	if list.kind != List {
		return r.typeError(e, "an array", list)
	}
	items := *list.members
	r.steps += len(items)
	for i := range items {
		if items[i].Value.text == wanted.text && identical(items[i].Value, wanted) {
			return Bool(true)
		}
	}
	return Bool(false)
}

func (r *evaluation) plus(e *Expression, a, b Value) Value {
	switch sum := a.number + b.number; {
	case a.kind != Integer:
		return r.typeError(e, "integers", a)
	case b.kind != Integer:
		return r.typeError(e, "integers", b)
	case max(sum, -sum) > maxInteger:
		return r.fail(errors.New(`the result of "+" is too large`))
	default:
		return Value{kind: Integer, number: sum}
	}
}

func (r *evaluation) compare(e *Expression, left, data Value) Value {
	holds := true
	for i := 1; i < len(e.operands); i++ {
		right := r.value(&e.operands[i], data)
		if left.kind != e.compares {
			return r.typeError(e, e.compares.String(), left)
		}
		if right.kind != e.compares {
			return r.typeError(e, e.compares.String(), right)
		}
		holds = holds && e.holds[1+cmp.Compare(left.number, right.number)]
		left = right
	}
	return Bool(holds)
}

func (r *evaluation) reduce(e *Expression, list, data Value) Value {
	if list.kind != List && list.kind != Null {
		return r.typeError(e, "an array", list)
	}
	result := r.value(&e.operands[2], data)
	for _, item := range list.Members() {
		if r.err != nil {
			break
		}
		result = r.value(&e.operands[1], Object(Member{"current", item.Value}, Member{"accumulator", result}))
	}
	return result
}

func (r *evaluation) extract(e *Expression, uvci Value) Value {
	if uvci.kind == Null {
		return uvci
	}
	if uvci.kind != Text {
		return r.typeError(e, "a string", uvci)
	}
	rest, index := uvci.text, e.operands[1].constant.number
	if first, after, _ := cutUVCI(rest); first == "URN" && index >= 0 {
		if second, _, _ := cutUVCI(after); second == "UVCI" {
			index += 2
		}
	}
	for more := true; more && index >= 0; index-- {
		var part string
		if part, rest, more = cutUVCI(rest); index == 0 {
			return String(part)
		}
	}
	return Value{}
}

func cutUVCI(text string) (part, rest string, found bool) {
	if end := strings.IndexAny(text, "/#:"); end >= 0 {
		return text[:end], text[end+1:], true
	}
	return text, "", false
}
