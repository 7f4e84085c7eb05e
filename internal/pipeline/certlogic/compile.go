package certlogic

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/text/sanitize"
)

type operator uint8

const (
	opConstant operator = iota
	opArray
	opVar
	opIf
	opAnd
	opNot
	opEqual
	opIn
	opPlus
	opCompare
	opPlusTime
	opBirthDate
	opReduce
	opExtract
)

// Expression is a valid expression, ready to evaluate.
type Expression struct {
	op       operator
	name     string
	operands []Expression
	constant Value
	path     []step
	// compares is the kind that a comparison takes, and holds says whether it
	// is true when the first is less than, equal to and greater than the second.
	compares Kind
	holds    [3]bool
}

// step is a fragment of a path. index is -1 if it is not a number.
type step struct {
	name  string
	index int
}

var operators = map[string]struct {
	op                       operator
	minOperands, maxOperands int
}{
	"if":              {opIf, 3, 3},
	"and":             {opAnd, 2, 1 << 30},
	"!":               {opNot, 1, 1},
	"===":             {opEqual, 2, 2},
	"in":              {opIn, 2, 2},
	"+":               {opPlus, 2, 2},
	"plusTime":        {opPlusTime, 3, 3},
	"dccDateOfBirth":  {opBirthDate, 1, 1},
	"reduce":          {opReduce, 3, 3},
	"extractFromUVCI": {opExtract, 2, 2},

	"<": {opCompare, 2, 3}, "<=": {opCompare, 2, 3}, ">": {opCompare, 2, 3}, ">=": {opCompare, 2, 3},
	"before": {opCompare, 2, 3}, "not-after": {opCompare, 2, 3}, "after": {opCompare, 2, 3}, "not-before": {opCompare, 2, 3},
}

// Compile checks an expression, including the branches that may never be taken.
func Compile(source Value) (*Expression, error) {
	e, err := compile(source)
	return &e, err
}

func compile(source Value) (Expression, error) {
	switch source.kind {
	case Boolean, Integer, Text:
		return Expression{constant: source}, nil
	case List:
		items, err := compileAll(source)
		if !slices.ContainsFunc(items, func(item Expression) bool { return item.op != opConstant }) {
			return Expression{constant: source}, err
		}
		return Expression{op: opArray, operands: items}, err
	case Record:
		if members := source.Members(); len(members) == 1 {
			return compileOperation(members[0].Name, members[0].Value)
		}
		return Expression{}, fmt.Errorf("an operation has one key, and this has %d", len(source.Members()))
	}
	return Expression{}, fmt.Errorf("%v is not allowed as a literal", source.kind)
}

func compileAll(array Value) ([]Expression, error) {
	all := make([]Expression, len(array.Members()))
	for i, item := range array.Members() {
		var err error
		if all[i], err = compile(item.Value); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func compileOperation(name string, arguments Value) (e Expression, err error) {
	if name == "var" {
		return compileVar(arguments)
	}
	sig, known := operators[name]
	switch n := len(arguments.Members()); {
	case !known:
		return e, fmt.Errorf("CertLogic has no operator %q", sanitize.Short(name))
	case arguments.kind != List:
		return e, fmt.Errorf("the operands of %q must be in an array", name)
	case n < sig.minOperands:
		return e, fmt.Errorf("%q needs %d operands, and has %d", name, sig.minOperands, n)
	case n > sig.maxOperands:
		return e, fmt.Errorf("%q takes at most %d operands, and has %d", name, sig.maxOperands, n)
	}
	e = Expression{op: sig.op, name: name}
	if e.operands, err = compileAll(arguments); err != nil {
		return e, err
	}
	switch e.op {
	case opCompare:
		e.compares = DateTime
		if name[0] == '<' || name[0] == '>' {
			e.compares = Integer
		}
		less := name[0] == '<' || name == "before" || name == "not-after"
		e.holds = [3]bool{less, strings.HasSuffix(name, "=") || strings.HasPrefix(name, "not-"), !less}
	case opPlusTime:
		amount, unit := e.operands[1].constant, e.operands[2].constant.Text()
		if amount.kind != Integer || max(amount.number, -amount.number) > maxOffset {
			return e, fmt.Errorf(`the amount of "plusTime" must be a literal integer of at most %d`, maxOffset)
		}
		if !slices.Contains([]string{"year", "month", "day", "hour"}, unit) {
			return e, errors.New(`the unit of "plusTime" must be "year", "month", "day" or "hour"`)
		}
	case opExtract:
		if e.operands[1].constant.kind != Integer {
			return e, errors.New(`the index of "extractFromUVCI" must be a literal integer`)
		}
	}
	return e, nil
}

func compileVar(path Value) (Expression, error) {
	e := Expression{op: opVar, name: path.Text()}
	if path.kind != Text {
		return e, fmt.Errorf(`"var" takes a path in a string, not %v`, path.kind)
	}
	if path.text == "" {
		return e, nil
	}
	for name := range strings.SplitSeq(path.text, ".") {
		if name == "" {
			return e, fmt.Errorf("the path %q has an empty part", sanitize.Short(path.text))
		}
		index, err := strconv.ParseUint(name, 10, 31)
		if e.path = append(e.path, step{name, int(index)}); err != nil {
			e.path[len(e.path)-1].index = -1
		}
	}
	return e, nil
}

// Paths returns the path of each "var" in the expression.
func (e *Expression) Paths() (paths []string) {
	if e.op == opVar {
		return []string{e.name}
	}
	for i := range e.operands {
		paths = append(paths, e.operands[i].Paths()...)
	}
	return paths
}
