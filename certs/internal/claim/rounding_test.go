package claim

import "testing"

func TestClaimsRoundTowardsTheTruth(t *testing.T) {
	for x, want := range map[float64][2]string{0.05: {"0.05", "0.05"}, 0.0411: {"0.041", "0.042"}, 0.996: {"0.99", "1"}, 1.21e-300: {"1.2e-300", "1.3e-300"}} {
		if got := [2]string{RoundedDown(x), RoundedUp(x)}; got != want {
			t.Errorf("%v: got %v, want %v", x, got, want)
		}
	}
}
