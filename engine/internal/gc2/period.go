package gc2

import (
	"math"
	"math/bits"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/slicecert/slicecert/engine/internal/granger"
	"github.com/slicecert/slicecert/engine/internal/ols"
	"github.com/slicecert/slicecert/engine/internal/study"
	"github.com/slicecert/slicecert/engine/internal/vec"
)

const (
	// Periods are tried from shortestPeriod samples up in quarters of one, at up to
	// periodMultiples of each that are no more than longestEcho.
	shortestPeriod, periodMultiples, longestEcho = 4, 8, 2000
	// Both series must pass eachPeriodZ, and the two together jointPeriodZ. That allows for
	// all the periods tried, and for a real link passing its source's chance echoes on.
	eachPeriodZ, jointPeriodZ = 2.5, 5.4
)

// An echo holds the running sum, over lags, of the autocorrelations of what a series' own
// recent past leaves unexplained. Each is a z statistic.
type echo []float64

func newEcho(c *granger.Column) echo {
	const memory = 2
	n := len(c.Values)
	filled := plain(c.Values)
	s := ols.NewScratch()
	defer s.Release()
	fit := granger.NewBase(s, granger.NewFrame(0, n, memory, nil), nil).Regress(s, filled, granger.Lags(1, memory, filled)).Fit
	if fit == nil {
		return nil
	}
	e, z := fit.Residuals, make(echo, min(2*n/3, longestEcho)+1)
	for lag := 1; lag < len(z); lag++ {
		z[lag] = z[lag-1] + vec.Dot(e[lag:], e)*float64(len(e))/fit.RSS/math.Sqrt(float64(len(e)-lag))
	}
	return z
}

// at returns the z statistic of the correlations at the period's multiples, each less the
// mean over the period that leads up to it. A slow drift raises them all alike.
func (z echo) at(period float64) float64 {
	var total, count float64
	for before := 0; count < periodMultiples; count++ {
		lag := int((count+1)*period + 0.5)
		if lag >= len(z) {
			break
		}
		total, before = total+z[lag]-z[lag-1]-(z[lag]-z[before])/float64(lag-before), lag
	}
	return total / math.Sqrt(count)
}

// commonPeriod returns the period in samples at which both series most clearly repeat, or 0.
// Two such series predict each other whether or not one acts on the other.
func commonPeriod(x, y echo) (period float64) {
	best := jointPeriodZ * math.Sqrt2
	for p := float64(shortestPeriod); int(2*p+0.5) < min(len(x), len(y)); p += 0.25 {
		if zx, zy := x.at(p), y.at(p); min(zx, zy) > eachPeriodZ && zx+zy > best {
			period, best = p, zx+zy
		}
	}
	return period
}

type transform struct {
	fourier.FFT
	coefficients []complex128
}

// transforms are kept, as setting one up costs as much as running it.
var transforms = sync.Pool{New: func() any { return new(transform) }}

// periodograms returns that of each signal's residuals, for the slices with a direct link.
func periodograms(s *ols.Scratch, f *study.Findings, samples int) map[int][]float64 {
	size := 4 << bits.Len(uint(samples)) // The padding refines the frequency.
	fft, residuals, out := transforms.Get().(*transform), signalResiduals(f), map[int][]float64{}
	defer transforms.Put(fft)
	if fft.Len() != size {
		fft.Reset(size)
		fft.coefficients = make([]complex128, size/2+1)
	}
	padded := s.Floats(size)
	for _, l := range f.Candidates {
		for _, i := range []int{l.From, l.To} {
			if out[i] != nil || !isDirect(l) {
				continue
			}
			clear(padded[copy(padded, residuals[i]):])
			out[i] = s.Floats(size/2 + 1)
			for k, c := range fft.Coefficients(fft.coefficients, padded) {
				out[i][k] = real(c)*real(c) + imag(c)*imag(c)
			}
		}
	}
	return out
}

// commonCycle returns a sine and a cosine at the frequency where two periodograms together have
// most power. A smooth cycle can make a link while far too weak for commonPeriod to name.
func commonCycle(s *ols.Scratch, x, y []float64, samples int) []granger.Term {
	angle := math.Pi * float64(floats.MaxIdx(floats.AddTo(s.Floats(len(x)), x, y))) / float64(len(x)-1)
	sine, cosine := make([]float64, samples), make([]float64, samples)
	for t := range samples {
		sine[t], cosine[t] = math.Sincos(angle * float64(t))
	}
	return granger.Lags(0, 0, plain(sine), plain(cosine))
}
