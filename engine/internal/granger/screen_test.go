package granger

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/slicecert/slicecert/engine/internal/ols"
)

// gapPatterns each return a test for the samples that one series lacks.
var gapPatterns = map[string]func(rng *rand.Rand, n int) func(t int) bool{
	"none":       func(*rand.Rand, int) func(int) bool { return func(int) bool { return false } },
	"one in 100": func(rng *rand.Rand, _ int) func(int) bool { return func(int) bool { return rng.IntN(100) == 0 } },
	"one in 25":  func(rng *rand.Rand, _ int) func(int) bool { return func(int) bool { return rng.IntN(25) == 0 } },
	"an outage": func(rng *rand.Rand, n int) func(int) bool {
		first, length := rng.IntN(n), rng.IntN(n/3)
		return func(t int) bool { return t >= first && t < first+length }
	},
}

// followers returns series that follow a spiky load, a step and the series before them.
func followers(rng *rand.Rand, count, n int, lacks func() func(int) bool) (load *Column, series []*Column) {
	u, before := make([]float64, n), make([]float64, n)
	for t := 1; t < n; t++ {
		u[t] = 0.8*u[t-1] + math.Pow(rng.NormFloat64(), 3)
	}
	for range count {
		y, coupling, memory, step := make([]float64, n), 0.4*rng.Float64(), 0.9*rng.Float64(), 2*rng.Float64()
		for t := 2; t < n; t++ {
			y[t] = memory*y[t-1] + coupling*before[t-2] + 0.3*math.Abs(u[t]) + step*float64(2*t/n) + rng.NormFloat64()
		}
		copy(before, y)
		missing := lacks()
		for t := range y {
			if missing(t) {
				y[t] = math.NaN()
			}
		}
		series = append(series, Rank(y).Scores(NewScoreTable(n)))
	}
	return Centred(u, 0), series
}

// Each slice has two metrics here, and each is a response given the other, as in a spread hop.
func TestFloorsAgreeWithFullFits(t *testing.T) {
	const slices, level = 6, 0.05
	for name, pattern := range gapPatterns {
		var significant, ruledOut, all, missed int
		for seed := range uint64(40) {
			rng := rand.New(rand.NewPCG(seed, 7))
			n := []int{100, 300}[seed%2]
			load, series := followers(rng, 2*slices, n, func() func(int) bool { return pattern(rng, n) })
			base, metrics := NewBase(nil, NewFrame(0, n, 3, []int{n / 2}), Lags(0, 3, load)), 1+int(seed/2%2)
			o := ScreenOptions{Width: 3 * metrics, Level: level, Rough: seed%8 < 4}
			var targets [][]*Model
			for i := range slices {
				x, y := series[2*i], series[2*i+1]
				models := []*Model{base.Regress(nil, x, Lags(1, 2, x))}
				if metrics == 2 {
					models = []*Model{base.Regress(nil, x, []Term{{x, 1, 2}, {y, 0, 2}}), base.Regress(nil, y, []Term{{x, 0, 2}, {y, 1, 2}})}
				}
				targets, o.Sources = append(targets, models), append(o.Sources, Lags(1, 3, series[2*i:][:metrics]...))
			}
			screen, err := base.NewScreen(t.Context(), nil, o)
			if err != nil {
				t.Fatal(err)
			}
			for j, byModel := range screen.Floors(ols.NewScratch(), targets...) {
				for k, floors := range byModel {
					for i, floor := range floors {
						r, ok := Test{Model: targets[j][k], Tested: o.Sources[i]}.Run(nil)
						if i == j || !ok && floor.P == 0 {
							continue
						}
						p := r.PF()
						tooHigh, exact := p <= level && floor.P > p*(1+1e-6), floor.P > 0 && floor.P < 1 && (floor.P < roughLevel || !o.Rough)
						if !ok || tooHigh && !o.Rough || exact && math.Abs(math.Log(floor.P/p)) > 1e-6 {
							t.Errorf("%s, seed %d, %d → %d: p is %g, and its floor %+v", name, seed, i, j, p, floor)
						} else if tooHigh {
							missed++
						}
						if all++; p <= level {
							significant++
						} else if floor.P == 1 {
							ruledOut++
						}
					}
				}
			}
		}
		t.Logf("%s: of %d pairs, %d were ruled out and %d are significant; a rough floor was too high in %d", name, all, ruledOut, significant, missed)
		if significant < all/20 || ruledOut < all/3 || missed > significant/500 {
			t.Fail()
		}
	}
}

// A glance may only turn a floor into 1, and on series that share a load and a step it must keep
// every pair that is near a family's level.
func TestAGlancePassesOverOnlyWeakPairs(t *testing.T) {
	const count, n, level, strong = 12, 300, 0.05, 1e-4
	var kept, passed int
	for name, pattern := range gapPatterns {
		for seed := range uint64(30) {
			rng := rand.New(rand.NewPCG(seed, 8))
			load, series := followers(rng, count, n, func() func(int) bool { return pattern(rng, n) })
			base, o := NewBase(nil, NewFrame(0, n, 4, nil), Lags(0, 3, load)), ScreenOptions{Width: 4, Level: level}
			var targets [][]*Model
			for _, x := range series {
				targets, o.Sources = append(targets, []*Model{base.Regress(nil, x, Lags(1, 3, x))}), append(o.Sources, Lags(1, 4, x))
			}
			var floors [2][][][]Floor
			for k := range floors {
				o.Glance = k == 1
				screen, err := base.NewScreen(t.Context(), nil, o)
				if err != nil {
					t.Fatal(err)
				}
				floors[k] = screen.Floors(ols.NewScratch(), targets...)
			}
			for j := range series {
				for i := range series {
					switch exact, glanced := floors[0][j][0][i].P, floors[1][j][0][i].P; {
					case i == j || exact == 1 && glanced == 1:
					case math.Abs(glanced-exact) <= 1e-9*exact:
						kept++
					case glanced == 1 && exact > strong:
						passed++
					default:
						t.Errorf("%s, seed %d, %d → %d: p is %g, and %g after a glance", name, seed, i, j, exact, glanced)
					}
				}
			}
		}
	}
	if kept < 1000 || passed == 0 {
		t.Errorf("a glance kept %d significant pairs, and passed over %d", kept, passed)
	}
}
