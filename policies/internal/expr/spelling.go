package expr

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
)

// A Vocabulary gives all the values of some string fields. A key is the name of the Go
// struct that declares the field, a dot, and the field's JSON name.
type Vocabulary map[string][]string

// Misspelt returns each string constant that is compared with a field which never holds it.
// It follows values through lists, conditionals and macros, but through no function.
func (p *Program[T]) Misspelt(v Vocabulary) []CompileError {
	s := &speller{ast: p.ast.NativeRep(), schema: p.env.schema, vocabulary: v}
	variables := map[string]flow{}
	for name, f := range p.env.root.fields {
		variables[name] = s.ofField(name, f)
	}
	s.follow(s.ast.Expr(), variables)
	slices.SortStableFunc(s.found, func(a, b CompileError) int { return a.Offset - b.Offset })
	return slices.Compact(s.found)
}

type speller struct {
	ast        *ast.AST
	schema     *schema
	vocabulary Vocabulary
	found      []CompileError
}

// A flow is what an expression can give, or the items of a list that it gives.
type flow struct {
	constants []ast.Expr
	// words are the values of the field that it reads.
	field string
	words []string
	// open is set if it can also be something else.
	open bool
}

func union(flows ...flow) (all flow) {
	for _, f := range flows {
		all.constants, all.words = distinct(all.constants, f.constants), distinct(all.words, f.words)
		all.field, all.open = max(all.field, f.field), all.open || f.open
	}
	return all
}

func distinct[T comparable](list, more []T) []T {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (s *speller) ofField(name string, f field) flow {
	words, closed := s.vocabulary[f.key]
	if !closed {
		return flow{open: true}
	}
	if f.optional {
		words = append(slices.Clone(words), "")
	}
	return flow{field: name, words: words}
}

// follow checks every comparison within e, and returns what e can give.
func (s *speller) follow(e ast.Expr, variables map[string]flow) flow {
	switch e.Kind() {
	case ast.LiteralKind:
		if _, ok := e.AsLiteral().(types.String); ok {
			return flow{constants: []ast.Expr{e}}
		}
	case ast.IdentKind:
		if f, ok := variables[e.AsIdent()]; ok {
			return f
		}
	case ast.SelectKind:
		selected := e.AsSelect()
		s.follow(selected.Operand(), variables)
		if r, ok := s.schema.byName[s.ast.GetType(selected.Operand().ID()).TypeName()]; ok {
			return s.ofField(selected.FieldName(), r.fields[selected.FieldName()])
		}
	case ast.ListKind:
		return union(s.followAll(e.AsList().Elements(), variables)...)
	case ast.ComprehensionKind:
		loop, inner := e.AsComprehension(), maps.Clone(variables)
		inner[loop.IterVar()], inner[loop.AccuVar()] = s.follow(loop.IterRange(), variables), flow{}
		return s.follow(loop.LoopStep(), inner)
	case ast.CallKind:
		return s.call(e, s.followAll(operands(e.AsCall()), variables))
	}
	return flow{open: true}
}

func (s *speller) followAll(list []ast.Expr, variables map[string]flow) (flows []flow) {
	for _, e := range list {
		flows = append(flows, s.follow(e, variables))
	}
	return flows
}

func (s *speller) call(e ast.Expr, args []flow) flow {
	switch e.AsCall().FunctionName() {
	case operators.Conditional:
		return union(args[1:]...)
	case operators.Index:
		return args[0]
	case operators.Add:
		if s.ast.GetType(e.ID()).Kind() == types.ListKind {
			return union(args...)
		}
	case operators.Equals, operators.NotEquals, operators.In:
		same := func(word, constant string) bool { return word == constant }
		s.compare(args[0], args[1], "is never", same)
		s.compare(args[1], args[0], "is never", same)
	case overloads.StartsWith:
		s.compare(args[0], args[1], "never starts with", strings.HasPrefix)
	case overloads.EndsWith:
		s.compare(args[0], args[1], "never ends with", strings.HasSuffix)
	case overloads.Contains:
		s.compare(args[0], args[1], "never contains", strings.Contains)
	}
	return flow{open: true}
}

func (s *speller) compare(read, given flow, never string, fits func(word, constant string) bool) {
	if read.open || len(read.words) == 0 || len(read.constants) > 0 {
		return
	}
	for _, e := range given.constants {
		constant := string(e.AsLiteral().(types.String))
		if !slices.ContainsFunc(read.words, func(word string) bool { return fits(word, constant) }) {
			at, _ := s.ast.SourceInfo().GetOffsetRange(e.ID())
			s.found = append(s.found, CompileError{int(at.Start), fmt.Sprintf("%s %s %q; %s", read.field, never, constant, suggest(constant, read.words))})
		}
	}
}

// suggest names the nearest word if that is near, and otherwise all.
func suggest(wrong string, words []string) string {
	wrong = strings.ToLower(wrong)
	nearest := slices.MinFunc(words, func(a, b string) int { return distance(wrong, a) - distance(wrong, b) })
	if 2*distance(wrong, nearest) <= len(nearest) {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "it is one of " + strings.TrimSuffix(strings.Join(words, ", "), ", ")
}

// distance is Levenshtein's, in bytes.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
