package policies

import (
	"slices"
	"strings"
)

// v1Digest is that of [AutomaticRemediationV1]. Its text names itself [AutomaticRemediation],
// so only the digest tells their verdicts apart.
const v1Digest = "sha256:2f2ffa0fa7ca5377e7d1bd6adb33510b702882438c6c10ba318af260f5ddee66"

// Superseded returns a warning, with the step that upgrades, if the digest is of a shipped
// text that should no longer be used. Otherwise it returns "".
func Superseded(digest string) string {
	if digest != v1Digest {
		return ""
	}
	return AutomaticRemediationV1 + " can allow an action against an innocent slice; to upgrade, use " + AutomaticRemediation +
		` and pin the digest that "slicecert policy check ` + AutomaticRemediation + `" prints`
}

const adaptedV1Warning = "this policy has rules of " + AutomaticRemediationV1 + " and demands no act, so it can allow an action against an innocent slice; " +
	`to upgrade, make your changes again in the output of "slicecert policy show ` + AutomaticRemediation + `"`

// adaptsV1 reports whether the policy allows, keeps most rules of the superseded text, and
// reads neither field that shows an act.
func (p *Policy) adaptsV1() bool {
	v1, err := Shipped(AutomaticRemediationV1)
	if err != nil || p.onPass != Allow {
		return false
	}
	kept := 0
	for _, r := range p.rules {
		if strings.Contains(r.expression, "culprits") || strings.Contains(r.expression, "first_mover") {
			return false
		}
		if slices.ContainsFunc(v1.rules, func(old rule) bool { return old.name == r.name }) {
			kept++
		}
	}
	return 2*kept > len(v1.rules)
}

// OfferedAs returns the one name that tells the policy from the others on offer.
func (r Reference) OfferedAs() string {
	if r.Digest == v1Digest {
		return AutomaticRemediationV1
	}
	return r.Name
}

// ByName returns the policies by the names that a request may give. Of two with one name,
// the first has it.
//
// The superseded text displaces no other, and goes by [AutomaticRemediationV1]. Only if it
// was read from a file does it also answer to the name inside it.
func ByName(list []*Policy) map[string]*Policy {
	named := map[string]*Policy{}
	offer := func(name string, p *Policy) {
		if named[name] == nil {
			named[name] = p
		}
	}
	for _, p := range list {
		if p.digest != v1Digest {
			offer(p.name, p)
		}
	}
	for _, p := range list {
		if p.digest == v1Digest {
			offer(AutomaticRemediationV1, p)
			if !p.builtIn {
				offer(p.name, p)
			}
		}
	}
	return named
}
