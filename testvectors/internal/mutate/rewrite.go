package main

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"os"
	"strconv"
	"strings"
)

// rewrite returns the file's source with each constant expression wrapped in a
// call of chosen.Or for every mutant that alters it, so that one build holds all
// the mutants. It leaves what must stay constant: array lengths, and the
// declarations of constants, which are changed where they are used.
func (m *mutator) rewrite(file *ast.File) ([]byte, error) {
	positions := m.fset.File(file.Pos())
	source, err := os.ReadFile(positions.Name())
	if err != nil {
		return nil, err
	}
	var out []byte
	copied := 0
	insert := func(at token.Pos, text string) {
		out = append(append(out, source[copied:positions.Offset(at)]...), text...)
		copied = positions.Offset(at)
	}
	insert(file.Name.End(), fmt.Sprintf("; import mutantChosen %q", module+shared))
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.GenDecl:
			return n.Tok == token.VAR
		case *ast.ArrayType:
			return false
		case ast.Expr:
			if m.info.Types[n].Value == nil {
				return true
			}
			calls := m.calls(n, file)
			insert(n.Pos(), strings.Join(calls, ""))
			insert(n.End(), strings.Repeat(")", len(calls)))
			return false
		}
		return true
	})
	insert(file.FileEnd, "\nvar _ = mutantChosen.Reached\n")
	return out, nil
}

// calls returns the opening of each call that is to wrap a constant expression.
func (m *mutator) calls(e ast.Expr, file *ast.File) (calls []string) {
	t := types.Default(m.info.TypeOf(e))
	name := types.TypeString(t, func(p *types.Package) string {
		if p.Name() == file.Name.Name {
			return ""
		}
		return p.Name()
	})
	for _, mutant := range m.affecting(e) {
		if text, ok := literal(convert(m.evaluate(e, mutant), t), t); ok {
			calls = append(calls, fmt.Sprintf("mutantChosen.Or[%s](%d, %s, ", name, mutant.number, text))
			mutant.compiles = true
		}
	}
	return calls
}

// literal returns the value as Go source, if the type can hold it.
func literal(v constant.Value, t types.Type) (string, bool) {
	text := v.ExactString()
	if v.Kind() == constant.Float {
		f, _ := constant.Float64Val(v)
		text = strconv.FormatFloat(f, 'g', -1, 64)
	}
	_, err := types.Eval(token.NewFileSet(), nil, token.NoPos, fmt.Sprintf("%s(%s)", t.Underlying(), text))
	return text, err == nil
}
