package audit

import (
	"testing"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/certs/private"
)

func TestARefusedPrivateRunCostsNothing(t *testing.T) {
	f := newFixture(t)
	f.ok(ignoring(f.SetBudget(f.ctx, 1, 0.1)))
	for name, options := range map[string]certs.Options{
		"a witness from the raw window": {Witness: new(certs.Witness)},
		"too many channels":             {Channels: 99},
	} {
		_, err := f.Certify(f.ctx, Request{
			Window: noiseWindow(1), Certificates: options,
			Private: &private.Request{Epsilon: 0.1, Metrics: map[string]float64{"latency": 1}},
		})
		budget, _ := f.Budget(f.ctx)
		if err == nil || budget.EpsilonSpent != 0 {
			t.Errorf("%s: got %v, with %+v", name, err, budget)
		}
	}
}
