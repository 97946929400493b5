package baseline

import (
	"slices"
	"testing"

	"github.com/slicecert/slicecert/engine"
)

func TestOverAllocationByHand(t *testing.T) {
	slice := func(id string, allocation float64, use ...float64) engine.Slice {
		return engine.Slice{ID: id, Metrics: map[string]engine.Series{"cores": use}, Allocation: map[string]engine.Series{"cpu": {allocation}}}
	}
	w := &engine.Window{
		Resources: []engine.Resource{{Name: "cpu", UsageMetric: "cores", Capacity: 10, Utilisation: engine.Series{0.7, 0.7, 0.7, 0.8, 0.9, 1}}},
		Slices: []engine.Slice{
			slice("greedy", 0.1, 0, 0, 0, 2.6, 2.6, 2.6),
			slice("within the margin", 0.1, 0, 0, 0, 2.4, 2.4, 2.4),
			slice("while idle", 0.1, 5, 5, 5, 0, 0, 0),
			slice("briefly", 0.1, 0, 0, 0, 0, 3, 3),
			slice("entitled", 0.5, 0, 0, 0, 3, 3, 3),
		},
	}
	if named, applies := OverAllocation(w); !applies || !slices.Equal(named, []string{"greedy"}) {
		t.Errorf("%v, %v", named, applies)
	}
	w.Resources[0].Capacity = 0
	if named, applies := OverAllocation(w); applies || named != nil {
		t.Errorf("without a capacity: %v, %v", named, applies)
	}
}
