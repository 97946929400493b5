package policies

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func mustShip(t testing.TB, name string) *Policy {
	t.Helper()
	p, err := Shipped(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// withLaggedActs returns automatic-remediation with the rule overuse-only turned off.
func withLaggedActs(t testing.TB) *Policy {
	const rule = "  - name: overuse-only\n"
	return mustParse(t, strings.Replace(mustShip(t, AutomaticRemediation).Text(), rule, rule+"    enabled: false\n", 1))
}

func mustParse(t testing.TB, text string) *Policy {
	t.Helper()
	p, err := Parse("p.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// edit replaces text that must be there.
func edit(t testing.TB, text, from, to string) string {
	t.Helper()
	if !strings.Contains(text, from) {
		t.Fatalf("no %q to replace", from)
	}
	return strings.Replace(text, from, to, 1)
}

const minimal = `format: slicecert.policy/v1
name: minimal
purpose: To test.
action: throttle
target: path.slices[0]
on_pass: allow
lifetime: 5m
retention: 400d
rules:
  - name: only
    requirement: The search was complete.
    on_fail: review
    expression: path.exhaustive
`

func withRule(t testing.TB, expression string) *Policy {
	t.Helper()
	return mustParse(t, edit(t, minimal, "path.exhaustive", ">-\n      "+expression))
}

func TestShippedPolicies(t *testing.T) {
	for _, name := range ShippedNames() {
		p := mustShip(t, name)
		if p.Name() != strings.TrimSuffix(name, "-v1") || p.Check() != nil || mustShip(t, name) != p {
			t.Errorf("%s is named %q, or is not cached, or: %v", name, p.Name(), p.Check())
		}
		text, err := os.ReadFile(name + ".yaml")
		if want := fmt.Sprintf("sha256:%x", sha256.Sum256(text)); err != nil || p.Digest() != want {
			t.Errorf("%s: digest %s, want %s (%v)", name, p.Digest(), want, err)
		}
	}
	if got := mustShip(t, "").Name(); got != HumanReview {
		t.Errorf("the default is %s", got)
	}
}

func TestOnlyLoadReadsFiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "p.yaml")
	if err := os.WriteFile(file, []byte(minimal), 0o600); err != nil {
		t.Fatal(err)
	}
	if p, err := Load(file); err != nil || p.Name() != "minimal" {
		t.Errorf("Load: %v", err)
	}
	if _, err := Shipped(file); !errors.Is(err, ErrUnknown) {
		t.Errorf("Shipped of a file: %v", err)
	}
	if _, err := Load(file + ".gone"); !errors.Is(err, ErrUnknown) {
		t.Errorf("Load of a missing file: %v", err)
	}
}

func TestMistakesArePlaced(t *testing.T) {
	const rule = "path.exhaustive"
	for _, c := range []struct{ from, to, want string }{
		{minimal, "", "1:1: the file is empty"},
		{minimal, "- a", "1:1: a policy must be a mapping"},
		{minimal, minimal + "---\nname: b\n", "14:1: a file holds one policy"},
		{minimal, minimal + strings.Repeat("#", maxFileSize), "1:1: a policy may be at most 64 KiB"},
		{"/v1", "/v2", "1:9: format must be slicecert.policy/v1"},
		{"minimal", "Mini mal", "2:7: name must be"},
		{"To test.", "", "3:9: purpose is empty"},
		{"To test.", "caf\xe9", "3:1: not UTF-8"},
		{"To test.", "a # b\u2028c", "3:15: invisible control character U+2028"},
		{"purpose: To test.\n", "", "1:1: a policy needs the key purpose"},
		{"lifetime: 5m", "lifetime: 5m\nlife: 1", `8:1: unknown key "life"`},
		{"lifetime: 5m", "lifetime: 5m\nlifetime: 9h", "8:1: lifetime was already given on line 7"},
		{"lifetime: 5m", "\tlifetime: 5m", "not valid YAML"},
		{"5m", "300", "7:11: lifetime must be a whole number of seconds"},
		{"5m", "-5m", "7:11: lifetime must be"},
		{"400d", "65535d", "8:12: retention must be"},
		{"400d", "400d\napprovals: 0", "9:12: approvals must be 1 or 2"},
		{"400d", "400d\nalways_review: 2-a", "9:16: always_review must be a list"},
		{"400d", "400d\nalways_review: [a*b]", "9:17: always_review: a * may stand only at the end"},
		{"action: throttle", "action: none", "6:10: on_pass must be deny"},
		{"path.slices[0]", "path.score", "5:9: the expression must give a string"},
		{"on_fail: review", "on_fail: allow", "12:14: on_fail must be review or deny"},
		{"on_fail: review", "on_fail: review\n    enabled: no", "13:14: enabled must be true or false"},
		{"on_fail: review", "on_fail: review\n    enabled: false", "6:10: on_pass is allow but no rule is enabled"},
		{rule, rule + "\n  - {name: only, requirement: r, on_fail: deny, expression: 'true'}", `14:5: the rule on line 10 is also named "only"`},
		{rule, "path.exhaustiv", "13:21: undefined field 'exhaustiv'"},
		{rule, "report.exhaustive\n    enabled: false", "13:17: undeclared reference to 'report'; the variables are certificates,"},
		{rule, "size(tests) == 0", "13:22: undeclared reference to 'tests'"},
		{rule, "path.score", "13:17: the expression must give a bool, but gives double"},
		{rule, "dyn(true)", "13:17: the expression must give a bool"},
		{rule, `'path.score > "é" || nope'`, "13:29: found no matching overload"},
		{rule, "|\n      outcome == 'é' &&\n\n        nope", "16:9: undeclared reference"},
		{rule, "true &&\n      nope", "14:7: undeclared reference"},
		{rule, "true &&", "13:23: Syntax error"},
		{rule, `outcome.matches("(")`, "invalid matches argument"},
		{rule, "! " + rule, "13:17: expression: YAML reads a leading ! as a tag"},
		{rule, "!" + rule + " || true", "13:1: not valid YAML"},
		{rule, "&a ! " + rule, "13:17: expression: YAML anchors"},
	} {
		_, err := Parse("p.yaml", []byte(edit(t, minimal, c.from, c.to)))
		if _, ok := errors.AsType[*ParseError](err); !ok || !strings.HasPrefix(err.Error(), "p.yaml:") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %s", c.to, err, c.want)
		}
	}
}

func TestFileSavedOnWindows(t *testing.T) {
	text := "\ufeff" + strings.ReplaceAll(minimal, "\n", "\r\n")
	if p := mustParse(t, text); p.Text() != text || p.Evaluate(clearAttack()).Decision != Allow {
		t.Error("a byte-order mark or CRLF changed the policy")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(minimal)
	for _, name := range ShippedNames() {
		f.Add(mustShip(f, name).Text())
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := Parse("p.yaml", []byte(text))
		if err != nil {
			if e, ok := errors.AsType[*ParseError](err); !ok || e.Mistakes[0].Line < 1 {
				t.Fatalf("an error with no place: %v", err)
			}
			return
		}
		in := clearAttack()
		in.Halted = true
		v := p.Evaluate(in)
		if v.Decision == Allow {
			t.Fatal("allowed during a halt")
		}
		Explain(in, &v)
	})
}

func TestManualsExamplesCompile(t *testing.T) {
	manual, err := os.ReadFile("../docs/policies.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(manual), "```yaml\n")
	example, rest, _ := strings.Cut(rest, "```")
	mustParse(t, example)
	_, rest, _ = strings.Cut(rest, "| To demand | Write |\n|---|---|\n")
	table, _, _ := strings.Cut(rest, "\n\n")
	for _, row := range strings.Split(table, "\n") {
		_, expression, _ := strings.Cut(row, "`")
		if err := withRule(t, strings.TrimSuffix(expression, "` |")).Check(); err != nil {
			t.Error(err)
		}
	}
}
