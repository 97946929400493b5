package policies

import (
	"errors"
	"go/ast"
	goparser "go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestMisspeltConstants(t *testing.T) {
	for expression, want := range map[string]string{
		`certificates.ks.status == "hold"`:                                        `14:33: status is never "hold"; did you mean "holds"?`,
		`"Proved" != certificates.breakdown.basis`:                                `14:7: basis is never "Proved"; did you mean "proved"?`,
		`!warnings.exists(w, w.code == "skewd_sampling")`:                         `did you mean "skewed_sampling"?`,
		`!warnings.exists(w, w.code in ["gaps", "no_resource"])`:                  `14:46: code is never "no_resource"; did you mean "no_resources"?`,
		`!("gap" in warnings.map(w, w.code))`:                                     `did you mean "gaps"?`,
		`warnings.filter(w, w.slice == target).map(w, w.code).all(c, c != "gap")`: `did you mean "gaps"?`,
		`(["gaps"] + ["gap"]).all(c, !warnings.exists(w, w.code == c))`:           `did you mean "gaps"?`,
		`!warnings.exists(w, w.code.startsWith("skewd"))`:                         `code never starts with "skewd"`,
		`[certificates.ks.status, certificates.fdr.status].all(s, s == "hold")`:   `did you mean "holds"?`,
		`outcome == (path.exhaustive ? "attributed" : "no-path")`:                 `did you mean "no_path"?`,
		`outcome == "yes"`:                                                           `it is one of attributed, no_path, insufficient_data`,
		`path.hops[0].kind == "laod"`:                                                `did you mean "load"?`,
		`links.all(l, l.doubt != "common_periods")`:                                  `did you mean "common_period"?`,
		`method.profile == "robustt"`:                                                `did you mean "robust"?`,
		`method.segments == "on"`:                                                    `segments is never "on"`,
		`method.version == "dagc/2"`:                                                 `did you mean "da-gc/2"?`,
		`certificates.breakdown.witness_search == "none"`:                            `witness_search is never`,
		`certificates.breakdown.counter_free.all(l, l.kind == "spred")`:              `did you mean "spread"?`,
		`certificates.segments.failures.all(f, f.check != "whit")`:                   `did you mean "white"?`,
		`certificates.fdr.failed_checks.all(f, f.check != "counter_dependant")`:      `did you mean "counter_dependent"?`,
		`links.all(l, l.kind == "" && l.doubt == "") && target == "hold"`:            "",
		`warnings.all(w, w.code.endsWith("_missing") || string(w.code) == "ours")`:   "",
		`path.slices.all(outcome, outcome == "embb")`:                                "",
		`"embb" in [outcome, target] && outcome + "!" == "attributed!"`:              "",
		`(path.exhaustive ? outcome : "cut") == "cut"`:                               "",
		`warnings.all(w, w.code != "gaps") && warnings.all(w, w.slice != "unknown")`: "",
	} {
		p := withRule(t, expression)
		err := p.Check()
		if mistakes, _ := errors.AsType[*ParseError](err); want == "" && err != nil || want != "" && (err == nil || len(mistakes.Mistakes) != 1 || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %v, want %s", expression, err, want)
		}
		if (len(p.Warnings()) > 0) != (want != "") {
			t.Errorf("%s: warnings %q", expression, p.Warnings())
		}
	}
}

func TestMisspeltOutsideTheEnabledRules(t *testing.T) {
	text := edit(t, minimal, "path.slices[0]", `'outcome == "atributed" ? path.slices[0] : ""'`) +
		"  - {name: off, requirement: r, on_fail: deny, enabled: false, expression: 'outcome == \"nopath\"'}\n"
	err := mustParse(t, text).Check()
	if err == nil || !strings.Contains(err.Error(), "p.yaml:5:21: ") || !strings.Contains(err.Error(), "p.yaml:14:") {
		t.Errorf("got %v", err)
	}
	if _, err := Parse("p.yaml", []byte(text+"nonsense: 1\n")); err == nil || strings.Count(err.Error(), "\n") != 2 {
		t.Errorf("beside another mistake, got %v", err)
	}
}

// A code is a constant in snake case that is given to a function that warns, or to a
// warning or a note that is built by hand.
func TestWarningCodesAreThoseOfTheSource(t *testing.T) {
	var (
		warns  = regexp.MustCompile(`^([wW]arn|excuse$|note$)`)
		isCode = regexp.MustCompile(`^"[a-z_]+"$`)
		codes  []string
	)
	visit := func(n ast.Node) bool {
		var name ast.Expr
		var args []ast.Expr
		switch n := n.(type) {
		case *ast.CallExpr:
			name, args = n.Fun, n.Args
		case *ast.CompositeLit:
			name, args = n.Type, n.Elts
		}
		if selected, ok := name.(*ast.SelectorExpr); ok {
			name = selected.Sel
		}
		if id, ok := name.(*ast.Ident); !ok || !warns.MatchString(id.Name) {
			return true
		}
		for _, arg := range args {
			if pair, ok := arg.(*ast.KeyValueExpr); ok {
				arg = pair.Value
			}
			// Only the first text counts: a log's message is followed by keys.
			if text, ok := arg.(*ast.BasicLit); ok && text.Kind == token.STRING {
				if isCode.MatchString(text.Value) {
					codes = append(codes, strings.Trim(text.Value, `"`))
				}
				break
			}
		}
		return true
	}
	for _, dir := range []string{"../engine", "../certs", "../openapi/internal/pull", "../openapi/internal/watch"} {
		must(0, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				ast.Inspect(must(goparser.ParseFile(token.NewFileSet(), path, nil, 0)), visit)
			}
			return err
		}))
	}
	slices.Sort(codes)
	if diff := cmp.Diff(slices.Compact(codes), warningCodes); diff != "" {
		t.Errorf("warningCodes lacks the codes marked -, and nothing gives those marked +:\n%s", diff)
	}
}
