package policies

import (
	"strings"
	"testing"
)

func TestV1IsTheReleasedText(t *testing.T) {
	const released = "sha256:2f2ffa0fa7ca5377e7d1bd6adb33510b702882438c6c10ba318af260f5ddee66"
	v1 := mustShip(t, AutomaticRemediationV1)
	if v1.Digest() != released {
		t.Errorf("the digest is %s", v1.Digest())
	}
	for _, p := range []*Policy{v1, mustParse(t, v1.Text())} {
		if w := p.Warnings(); len(w) != 1 || !strings.Contains(w[0], "to upgrade, use automatic-remediation and pin") {
			t.Errorf("the warnings are %q", w)
		}
	}
	if w := mustParse(t, edit(t, v1.Text(), "lifetime: 5m", "lifetime: 9m")).Warnings(); len(w) != 1 || w[0] != adaptedV1Warning {
		t.Errorf("the warnings of an adapted copy are %q", w)
	}
	for _, name := range ShippedNames() {
		p := mustShip(t, name)
		reference := p.Evaluate(quiet()).Policy
		if isV1 := name == AutomaticRemediationV1; (p.Warnings() != nil) != isV1 || reference.OfferedAs() != name {
			t.Errorf("%s: %+v warns %q", name, reference, p.Warnings())
		}
	}
}

func TestV1NeverTakesAnothersName(t *testing.T) {
	v1, corrected := mustShip(t, AutomaticRemediationV1), mustShip(t, AutomaticRemediation)
	copied, namesake := mustParse(t, v1.Text()), mustParse(t, edit(t, minimal, "minimal", AutomaticRemediationV1))
	for i, c := range []struct {
		list          []*Policy
		plain, suffix *Policy
	}{
		{[]*Policy{v1, corrected}, corrected, v1},
		{[]*Policy{copied, corrected}, corrected, copied},
		{[]*Policy{v1}, nil, v1},
		{[]*Policy{copied}, copied, copied},
		{[]*Policy{v1, namesake}, nil, namesake},
	} {
		if named := ByName(c.list); named[AutomaticRemediation] != c.plain || named[AutomaticRemediationV1] != c.suffix {
			t.Errorf("case %d has the wrong policy under a name", i)
		}
	}
}
