package main

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"
)

// A mutant is the program with one literal changed.
type mutant struct {
	number  int // from 1
	literal *ast.BasicLit
	value   constant.Value
	// name is as in "engine/design.go:10:14 2 → 3".
	name string
	// compiles is set once some expression has taken the value.
	compiles bool
}

// changes returns the values that a literal is changed to: a whole number is one
// more and one less, any other a tenth more and a tenth less, and a string gains
// a character.
func changes(v constant.Value) []constant.Value {
	switch v.Kind() {
	case constant.String:
		return []constant.Value{constant.MakeString(constant.StringVal(v) + "~")}
	case constant.Int:
		one := constant.MakeInt64(1)
		return []constant.Value{constant.BinaryOp(v, token.ADD, one), constant.BinaryOp(v, token.SUB, one)}
	}
	step := constant.BinaryOp(v, token.QUO, constant.MakeInt64(10))
	if constant.Sign(v) == 0 {
		step = constant.MakeInt64(1)
	}
	return []constant.Value{constant.BinaryOp(v, token.ADD, step), constant.BinaryOp(v, token.SUB, step)}
}

// A mutator knows every mutant, and what each does to a constant expression.
type mutator struct {
	*program
	mutants     []*mutant
	byLiteral   map[*ast.BasicLit][]*mutant
	definitions map[types.Object]ast.Expr // of the named constants
}

func newMutator(p *program) *mutator {
	m := &mutator{program: p, byLiteral: map[*ast.BasicLit][]*mutant{}, definitions: map[types.Object]ast.Expr{}}
	for _, file := range p.files {
		ast.Inspect(file, func(n ast.Node) bool {
			if spec, ok := n.(*ast.ValueSpec); ok && len(spec.Names) == len(spec.Values) {
				for i, name := range spec.Names {
					if c, ok := p.info.Defs[name].(*types.Const); ok {
						m.definitions[c] = spec.Values[i]
					}
				}
			}
			return true
		})
	}
	return m
}

// affecting returns the mutants of the literals in a constant expression, and in
// the definitions of the constants that it names.
func (m *mutator) affecting(e ast.Expr) (mutants []*mutant) {
	ast.Inspect(e, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.BasicLit:
			mutants = append(mutants, m.mutantsOf(n)...)
		case *ast.Ident:
			if definition, ok := m.definitions[m.info.Uses[n]]; ok {
				mutants = append(mutants, m.affecting(definition)...)
			}
		}
		return true
	})
	return mutants
}

func (m *mutator) mutantsOf(literal *ast.BasicLit) []*mutant {
	if m.byLiteral[literal] != nil {
		return m.byLiteral[literal]
	}
	at := m.fset.Position(literal.Pos())
	if here, err := os.Getwd(); err == nil {
		at.Filename = strings.TrimPrefix(at.Filename, here+string(filepath.Separator))
	}
	for _, value := range changes(constant.MakeFromLiteral(literal.Value, literal.Kind, 0)) {
		name := fmt.Sprintf("%s %s → %s", at, literal.Value, value)
		if literal.Kind == token.STRING {
			name = fmt.Sprintf("%s %.60s", at, literal.Value)
		}
		m.mutants = append(m.mutants, &mutant{number: len(m.mutants) + 1, literal: literal, value: value, name: name})
		m.byLiteral[literal] = append(m.byLiteral[literal], m.mutants[len(m.mutants)-1])
	}
	return m.byLiteral[literal]
}

// evaluate returns a constant expression's value in a mutant. It is unknown if
// the mutant would not compile.
func (m *mutator) evaluate(e ast.Expr, in *mutant) constant.Value {
	switch e := e.(type) {
	case *ast.BasicLit:
		if e == in.literal {
			return in.value
		}
		return constant.MakeFromLiteral(e.Value, e.Kind, 0)
	case *ast.Ident:
		if definition, ok := m.definitions[m.info.Uses[e]]; ok {
			return m.evaluate(definition, in)
		}
		return m.info.Uses[e].(*types.Const).Val()
	case *ast.SelectorExpr:
		return m.evaluate(e.Sel, in)
	case *ast.ParenExpr:
		return m.evaluate(e.X, in)
	case *ast.UnaryExpr:
		return constant.UnaryOp(e.Op, m.evaluate(e.X, in), 0)
	case *ast.BinaryExpr:
		return operate(m.evaluate(e.X, in), e.Op, m.evaluate(e.Y, in))
	case *ast.CallExpr:
		if m.info.Types[e.Fun].IsType() {
			return convert(m.evaluate(e.Args[0], in), m.info.TypeOf(e))
		}
	}
	return m.info.Types[e].Value
}

func operate(x constant.Value, op token.Token, y constant.Value) constant.Value {
	switch {
	case op == token.SHL || op == token.SHR:
		if by, ok := constant.Uint64Val(constant.ToInt(y)); ok {
			return constant.Shift(constant.ToInt(x), op, uint(by))
		}
		return constant.MakeUnknown()
	case (op == token.QUO || op == token.REM) && constant.Sign(y) == 0:
		return constant.MakeUnknown()
	case op == token.QUO && x.Kind() == constant.Int && y.Kind() == constant.Int:
		op = token.QUO_ASSIGN // which go/constant takes for division of integers
	}
	return constant.BinaryOp(x, op, y)
}

func convert(v constant.Value, to types.Type) constant.Value {
	switch kind := to.Underlying().(*types.Basic).Info(); {
	case kind&types.IsInteger != 0:
		return constant.ToInt(v)
	case kind&types.IsFloat != 0:
		return constant.ToFloat(v)
	}
	return v
}
