package certlogic

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// mostSteps bounds an evaluation, since nested reductions grow exponentially.
// Published rules take a few dozen steps, and a step for each code in a value set.
const mostSteps = 100_000

var errTooLong = fmt.Errorf("the rule takes more than the limit of %d steps", mostSteps)

// run is one evaluation. After its first error every result is null.
type run struct {
	steps int
	err   error
}

// Evaluate returns the expression's value for the data.
func (e *Expression) Evaluate(data Value) (Value, error) {
	var r run
	result := r.value(e, data)
	if r.err != nil {
		return Value{}, r.err
	}
	return result, nil
}

func (r *run) fail(err error) Value {
	r.err = cmp.Or(r.err, err)
	return Value{}
}

func (r *run) mistyped(e *Expression, wanted string, got Value) Value {
	if r.err != nil {
		return Value{}
	}
	return r.fail(fmt.Errorf("%q needs %s, and got %v", e.name, wanted, got.kind))
}

func (r *run) value(e *Expression, data Value) Value {
	if r.steps++; r.steps > mostSteps || r.err != nil {
		return r.fail(errTooLong)
	}
	switch e.op {
	case opConstant:
		return e.constant
	case opVar:
		return follow(data, e.path)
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

func follow(v Value, path []step) Value {
	for _, s := range path {
		if v.kind == List && s.index >= 0 && s.index < len(*v.members) {
			v = (*v.members)[s.index].Value
		} else {
			v = v.Get(s.name)
		}
	}
	return v
}

func (r *run) truthy(e *Expression, v Value) bool {
	switch v.kind {
	case Boolean, Integer:
		return v.number != 0
	case Text:
		return v.text != ""
	case List, Record:
		return len(*v.members) > 0
	case Fraction, DateTime:
		r.mistyped(e, "a truthy or falsy value", v)
	}
	return false
}

// identical is JavaScript's ===, for which two arrays, objects or dates are
// the same only if they are one.
func identical(a, b Value) bool { return a == b && a.kind != DateTime }

func (r *run) in(e *Expression, wanted, list Value) Value {
	if list.kind != List {
		return r.mistyped(e, "an array", list)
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

func (r *run) plus(e *Expression, a, b Value) Value {
	switch sum := a.number + b.number; {
	case a.kind != Integer:
		return r.mistyped(e, "integers", a)
	case b.kind != Integer:
		return r.mistyped(e, "integers", b)
	case max(sum, -sum) > largest:
		return r.fail(errors.New(`the result of "+" is too large`))
	default:
		return Value{kind: Integer, number: sum}
	}
}

func (r *run) compare(e *Expression, left, data Value) Value {
	holds := true
	for i := 1; i < len(e.operands); i++ {
		right := r.value(&e.operands[i], data)
		if left.kind != e.compares {
			return r.mistyped(e, e.compares.String(), left)
		}
		if right.kind != e.compares {
			return r.mistyped(e, e.compares.String(), right)
		}
		holds = holds && e.holds[1+cmp.Compare(left.number, right.number)]
		left = right
	}
	return Bool(holds)
}

func (r *run) reduce(e *Expression, list, data Value) Value {
	if list.kind != List && list.kind != Null {
		return r.mistyped(e, "an array", list)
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

func (r *run) extract(e *Expression, uvci Value) Value {
	if uvci.kind == Null {
		return uvci
	}
	if uvci.kind != Text {
		return r.mistyped(e, "a string", uvci)
	}
	const separators = "/#:"
	rest, index := uvci.text, e.operands[1].constant.number
	if len(rest) >= len("URN:UVCI") && rest[:3] == "URN" && rest[4:8] == "UVCI" && index >= 0 &&
		strings.ContainsAny(rest[3:4], separators) && (len(rest) == 8 || strings.ContainsAny(rest[8:9], separators)) {
		index += 2
	}
	for ; index > 0; index-- {
		end := strings.IndexAny(rest, separators)
		if end < 0 {
			return Value{}
		}
		rest = rest[end+1:]
	}
	if index < 0 {
		return Value{}
	}
	if end := strings.IndexAny(rest, separators); end >= 0 {
		rest = rest[:end]
	}
	return String(rest)
}
