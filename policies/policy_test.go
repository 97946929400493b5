package policies

import "testing"

func TestShippedPoliciesLoad(t *testing.T) {
	for _, name := range ShippedNames() {
		p, err := Shipped(name)
		if err != nil {
			t.Fatal(err)
		}
		if again, _ := Shipped(name); p.Name() != name || again != p {
			t.Errorf("%s: got the name %q, cached: %v", name, p.Name(), again == p)
		}
	}
}
