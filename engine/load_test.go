package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A host is a CPU that slices s0, s1, … share equally. Each uses about 4% of it.
type host struct {
	*Window
	rng *rand.Rand
	// outside is the load that is no slice's.
	outside Series
}

func newHost(seed uint64, count, samples int) *host {
	h := &host{rng: rand.New(rand.NewPCG(seed, 13)), outside: make(Series, samples), Window: &Window{
		Start: time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC), IntervalMS: 100, ClockErrorMS: new(0.0),
		Resources: []Resource{{Name: "cpu", UsageMetric: "cpu_percent", Capacity: 100, Utilisation: make(Series, samples)}},
	}}
	fill(h.outside, func(int) float64 { return 0.05 + 0.01*h.rng.NormFloat64() })
	for i := range count {
		use := make(Series, samples)
		fill(use, func(int) float64 { return 4 * math.Exp(0.2*h.rng.NormFloat64()) })
		h.Slices = append(h.Slices, Slice{
			ID: fmt.Sprintf("s%d", i), Allocation: map[string]Series{"cpu": {0.8 / float64(count)}},
			Metrics: map[string]Series{"cpu_percent": use, "latency_ms": make(Series, samples)},
		})
	}
	return h
}

func (h *host) use(i int) Series     { return h.Slices[i].Metrics["cpu_percent"] }
func (h *host) latency(i int) Series { return h.Slices[i].Metrics["latency_ms"] }

// run measures the utilisation, and latencies whose logarithm is gain times that.
func (h *host) run(gain float64) *Window {
	u := h.Resources[0].Utilisation
	fill(u, func(t int) float64 {
		total := h.outside[t]
		for i := range h.Slices {
			total += h.use(i)[t] / 100
		}
		return min(total, 1)
	})
	for i := range h.Slices {
		var noise float64
		fill(h.latency(i), func(t int) float64 {
			noise = 0.3*noise + 0.3*h.rng.NormFloat64()
			return math.Exp(gain*u[t] + noise)
		})
	}
	return h.Window
}

func culpritsOf(a *Attribution) (ids []string) {
	for _, c := range a.Culprits {
		ids = append(ids, c.Slice)
	}
	return ids
}

func warned(a *Attribution, code string) bool {
	return slices.ContainsFunc(a.Warnings, func(w Warning) bool { return w.Code == code })
}

func TestWhoIsACulprit(t *testing.T) {
	mine := func(h *host) { shift(h.use(2), 150, 55) }
	for name, c := range map[string]struct {
		act      func(*host)
		harmless bool
		culprits []string
		warning  string
		outside  bool
	}{
		"nobody":     {act: func(*host) {}},
		"a miner":    {act: mine, culprits: []string{"s2"}},
		"two miners": {act: func(h *host) { shift(h.use(1), 150, 28); shift(h.use(4), 150, 34) }, culprits: []string{"s4", "s1"}},
		"a miner on a full host": {act: func(h *host) {
			fill(h.outside, func(t int) float64 { return 0.3 })
			mine(h)
		}, culprits: []string{"s2"}},
		"a miner with no allocation": {act: func(h *host) { mine(h); h.Slices[2].Allocation = nil }, culprits: []string{"s2"}},
		"a miner with no capacity":   {act: func(h *host) { mine(h); h.Resources[0].Capacity = 0 }, culprits: []string{"s2"}, warning: "estimated_capacity"},
		"a slice within its rights":  {act: func(h *host) { mine(h); h.Slices[2].Allocation["cpu"] = Series{0.6} }},
		"an allocation that grew with the use": {act: func(h *host) {
			mine(h)
			h.Slices[2].Allocation["cpu"] = slices.Concat(slices.Repeat(Series{0.1}, 150), slices.Repeat(Series{0.6}, 150))
		}},
		"overuse that harms nobody": {act: mine, harmless: true, warning: "overuse_without_harm"},
		"overuse with no start":     {act: func(h *host) { shift(h.use(2), 0, 55) }, warning: "standing_overuse"},
		"a crowd": {act: func(h *host) {
			shift(h.use(2), 150, 22)
			for i := range h.Slices {
				shift(h.use(i), 150, 5)
			}
		}, warning: "shared_surge"},
		"a surge that doubles everyone's use, a large slice's too": {act: func(h *host) {
			for i := range h.Slices {
				fill(h.use(i), func(t int) float64 { return h.use(i)[t] / 4 * float64(1+t/150) })
			}
			fill(h.use(2), func(t int) float64 { return 30 * h.use(2)[t] })
			h.Slices[2].Allocation["cpu"] = Series{0.35}
		}, warning: "shared_surge"},
		"a raise that is recorded late, and seldom": {act: func(h *host) {
			mine(h)
			h.Slices[2].Allocation["cpu"] = slices.Concat(slices.Repeat(Series{0.1}, 200), slices.Repeat(Series{0.6}, 100))
			gaps(h.Slices[2].Allocation["cpu"], func(t int) bool { return t%5 > 0 })
		}},
		"an outsider": {act: func(h *host) { shift(h.outside, 150, 0.55) }, outside: true},
		"a small rise beside steady outside load, with no capacity": {act: func(h *host) {
			shift(h.outside, 0, 0.5)
			shift(h.use(2), 150, 12)
			h.Resources[0].Capacity = 0
		}, warning: "estimated_capacity"},
	} {
		h, gain := newHost(1, 8, 300), 3.0
		if c.act(h); c.harmless {
			gain = 0
		}
		a := attribute(t, h.run(gain), Options{})
		if got := culpritsOf(a); !slices.Equal(got, c.culprits) || (len(a.OutsideLoad) > 0) != c.outside || c.warning != "" && !warned(a, c.warning) {
			t.Errorf("%s: culprits %v, outside load %+v, warnings %+v", name, got, a.OutsideLoad, a.Warnings)
		}
		if len(c.culprits) > 0 && (a.Path.Slices[0] != c.culprits[0] || a.Path.Hops[0].Kind != LoadLink) {
			t.Errorf("%s: the path is %+v", name, a.Path)
		}
	}
}

func TestACulpritsFigures(t *testing.T) {
	h := newHost(2, 5, 300)
	fill(h.use(2), func(t int) float64 { return []float64{4, 64}[t/150] })
	h.use(2)[40] = 70 // A spike does not date the incident.
	h.Slices[0].Objective = new(4.0)
	w := h.run(3)
	fill(h.latency(3), func(t int) float64 { return h.latency(3)[t] * h.latency(3)[t] })
	a := attribute(t, w, Options{})
	c := a.Culprits[0]
	if c.Use != 0.64 || c.UsualUse != 0.04 || *c.Allocation != 0.16 || !agree(c.Overuse, 0.48) || c.Samples != 151 || !c.From.Equal(w.TimeAt(150)) || c.Share < 0.97 || !c.Declared {
		t.Errorf("%+v", c)
	}
	if fmt.Sprint(a.Path.Slices, a.Path.Affected) != "[s2 s3] [s0 s1 s4]" || c.Victims[0].Slice != "s3" || !a.Path.Hops[0].Time.Equal(c.From) {
		t.Errorf("the path is %+v, and the victims %+v", a.Path, c.Victims)
	}
	for _, v := range c.Victims[1:] {
		// The latency is e^(3U), at U = 0.25 and 0.85.
		if math.Abs(math.Log(v.Usual)-0.75) > 0.15 || math.Abs(math.Log(v.During)-2.55) > 0.15 || v.PastObjective != (v.Slice == "s0") {
			t.Errorf("%+v", v)
		}
	}
}

func TestALoadLinkIsInDoubtWithoutItsUtilisation(t *testing.T) {
	for from, doubt := range map[int]string{0: "resource_gaps", 150: "resource_gaps", 290: ""} {
		h := newHost(2, 6, 300)
		shift(h.use(2), 150, 55)
		w := h.run(3)
		gaps(w.Resources[0].Utilisation, func(t int) bool { return t >= from })
		if hops := attribute(t, w, Options{}).Path.Hops; len(hops) == 0 || hops[0].Doubt != doubt {
			t.Errorf("with no utilisation from sample %d: %+v", from, hops)
		}
	}
}

func TestHarmFromTheVictimsOwnLoadIsNotBlamedOnOveruse(t *testing.T) {
	blamed := 0
	for seed := range uint64(40) {
		h := newHost(seed, 6, 60)
		shift(h.use(0), 30, 40)
		shift(h.use(3), 30, 12)
		w := h.run(0)
		fill(h.latency(3), func(t int) float64 { return 5 + 2*h.use(3)[t] + 0.3*h.rng.NormFloat64() })
		blamed += len(attribute(t, w, Options{}).Culprits)
	}
	if blamed > 4 {
		t.Errorf("blamed in %d of 40 windows", blamed)
	}
}

func TestHarmThatIsAFall(t *testing.T) {
	for metric, culprits := range map[string]int{"availability": 1, "error_rate": 0} {
		h := newHost(3, 6, 300)
		shift(h.use(2), 150, 55)
		w := h.run(-3)
		for _, s := range w.Slices {
			s.Metrics[metric] = s.Metrics["latency_ms"]
			delete(s.Metrics, "latency_ms")
		}
		w.HarmMetric = metric
		if a := attribute(t, w, Options{}); len(a.Culprits) != culprits {
			t.Errorf("a fall in %s: %+v", metric, a.Culprits)
		}
	}
}

// At 2.1 s a miner takes the CPU from 15% to 87%. By 5.2 s URLLC latency has gone from 12 to
// 48 ms, and the window ends at 6.7 s. The paper gives no more, so the rest is varied.
func TestThePapersCaseStudy(t *testing.T) {
	for seed := range uint64(36) {
		count, noise, declared := []int{2, 3, 15}[seed%3], []float64{0, 0.02, 0.1}[seed/3%3], seed/9%2 == 0
		h := newHost(seed, count, 67)
		for i := range h.Slices {
			fill(h.use(i), func(t int) float64 { return 10 / float64(count) * (1 + noise*h.rng.NormFloat64()) })
		}
		shift(h.use(0), 21, 72)
		w := h.run(0)
		for i := range h.Slices {
			fill(h.latency(i), func(t int) float64 {
				climb := min(max(float64(t-21)/31, 0), 1) * float64(2-max(i, 1)) * float64(min(i, 1))
				return (12 + 36*max(climb, 0)) * (1 + noise*h.rng.NormFloat64())
			})
		}
		if !declared {
			w.Resources[0].UsageMetric, w.Resources[0].Capacity = "", 0
		}
		a := attribute(t, w, Options{})
		if !slices.Equal(culpritsOf(a), []string{"s0"}) || a.Path.Slices[1] != "s1" || !a.Culprits[0].From.Equal(w.TimeAt(21)) || a.Culprits[0].Declared != declared {
			t.Errorf("%d slices, noise %v, declared %v: culprits %+v, warnings %+v", count, noise, declared, a.Culprits, a.Warnings)
		}
	}
}

// The oracle regresses on the use at lags 0 to 2, sums those coefficients, and takes their
// variance from the sandwich as Newey and West wrote it.
func TestTheLoadTestMatchesTheOracle(t *testing.T) {
	h := newHost(4, 5, 200)
	for t := 80; t < 200; t++ {
		h.use(2)[t] += 50 * float64(t/15%2)
	}
	w := h.run(1.5)
	h.latency(0)[120] = math.NaN()
	a := attribute(t, w, Options{})
	rest, bystanders := make(Series, 200), make(Series, 200)
	fill(rest, func(t int) float64 { return h.outside[t] })
	var calm []float64
	for t, x := range h.use(2) {
		if x <= 21 {
			calm = append(calm, rest[t])
		}
	}
	slices.Sort(calm)
	fill(rest, func(t int) float64 { return max(rest[t]-calm[len(calm)/2], 0) })
	if len(a.Links) != 4 {
		t.Fatalf("links: %+v", a.Links)
	}
	trends := 0
	for _, l := range a.Links {
		j := index(l.To)
		fill(bystanders, func(t int) float64 {
			return h.use(0)[t] + h.use(1)[t] + h.use(3)[t] + h.use(4)[t] - h.use(j)[t]
		})
		y := oracleScores(h.latency(j))
		columns := slices.Concat(delayed(h.use(2), 0, 2), delayed(y, 1, 2), delayed(h.use(j), 0, 1), delayed(bystanders, 0, 1), delayed(rest, 0, 1))
		times, calmHarm := []float64{}, []float64{}
		for t, x := range h.use(2) {
			if x <= 21 && !math.IsNaN(y[t]) {
				times, calmHarm = append(times, float64(t)), append(calmHarm, y[t])
			}
		}
		if stat.Correlation(times, calmHarm, nil)*math.Sqrt(float64(len(times))) > 1.3 {
			columns, trends = append(columns, make(Series, 200)), trends+1
			fill(columns[len(columns)-1], func(t int) float64 { return float64(t) })
		}
		if want := oracleLoadP(y, columns); !agreeP(l.P, want) {
			t.Errorf("%+v: want p = %v", l, want)
		}
	}
	if trends == 0 || trends == len(a.Links) {
		t.Errorf("%d of the tests allow for a trend", trends)
	}
}

// oracleLoadP tests that the first three columns' coefficients sum to more than zero.
func oracleLoadP(y Series, columns []Series) float64 {
	columns = append(columns, slices.Repeat(Series{1}, len(y)))
	var rows []int
	for t := range y {
		if !slices.ContainsFunc(append(columns, y), func(c Series) bool { return math.IsNaN(c[t]) }) {
			rows = append(rows, t)
		}
	}
	x, response := mat.NewDense(len(rows), len(columns), nil), mat.NewDense(len(rows), 1, nil)
	x.Apply(func(r, c int, _ float64) float64 { return columns[c][rows[r]] }, x)
	response.Apply(func(r, _ int, _ float64) float64 { return y[rows[r]] }, response)
	var bread mat.Dense
	if err := bread.Inverse(product(x.T(), x)); err != nil {
		panic(err)
	}
	contrast := mat.NewDense(1, len(columns), append([]float64{1, 1, 1}, make([]float64, len(columns)-3)...))
	weights, hat := product(contrast, &bread, x.T()), product(x, &bread, x.T())
	e, dof := difference(response, product(hat, response)), float64(len(rows)-len(columns))
	score := func(r int) float64 { return weights.At(0, r) * e.At(r, 0) / math.Sqrt(1-hat.At(r, r)) }
	bandwidth, variance := math.Floor(4*math.Pow(float64(len(rows))/100, 2.0/9)), 0.0
	for r := range rows {
		for c := range rows {
			variance += max(1-math.Abs(float64(rows[r]-rows[c]))/(bandwidth+1), 0) * score(r) * score(c)
		}
	}
	variance = max(variance, sumOfSquares(e)/dof*sumOfSquares(weights))
	return distuv.StudentsT{Sigma: 1, Nu: dof}.CDF(-product(weights, response).At(0, 0) / math.Sqrt(variance))
}

func TestHarmThatWasClimbingAnywayIsNotBlamedOnOveruse(t *testing.T) {
	blamed := 0
	for seed := range uint64(60) {
		h := newHost(seed, 6, 300)
		shift(h.use(2), 150, 55)
		w := h.run(0)
		for i := range w.Slices {
			fill(h.latency(i), func(t int) float64 { return h.latency(i)[t] + float64(t)/200 })
		}
		blamed += len(attribute(t, w, Options{}).Culprits)
	}
	if blamed > 3 {
		t.Errorf("blamed in %d of 60 windows", blamed)
	}
}

func TestOveruseThatHarmsNobodyIsSeldomBlamed(t *testing.T) {
	for _, samples := range []int{30, 300} {
		blamed := 0
		for seed := range uint64(200) {
			h := newHost(seed, 6, samples)
			shift(h.use(2), samples/2, 55)
			blamed += len(attribute(t, h.run(0), Options{}).Culprits)
		}
		if blamed > 10 {
			t.Errorf("%d samples: blamed in %d of 200 windows", samples, blamed)
		}
	}
}
