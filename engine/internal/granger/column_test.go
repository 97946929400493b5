package granger

import (
	"math"
	"slices"
	"testing"
)

func TestRanksTellNeighbouringFloatsApart(t *testing.T) {
	s := []float64{1e15 + 2, 1e15, math.NaN(), 1e15 + 1, 0, math.Copysign(0, -1), -1, 1e15}
	if got := Rank(s); !slices.Equal(got.Doubled, []int32{14, 9, 0, 12, 5, 5, 2, 9}) || got.Distinct != 5 {
		t.Errorf("%+v", got)
	}
}
