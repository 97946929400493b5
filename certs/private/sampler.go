package private

import "math/rand/v2"

// gridBits sets the grid: a standard deviation is 2^gridBits steps.
const gridBits = 24

// A sampler draws from the normal law exactly, by Karney's algorithm ("Sampling
// exactly from the normal distribution", 2016). It only ever compares random
// integers, so its output has none of the holes that floating-point samplers
// leave, and that give the noised value away.
type sampler struct{ *rand.Rand }

// A deviate is a uniform real in [0, 1), of which only the leading 64-bit words
// that some comparison needed have been drawn.
type deviate struct {
	first uint64
	rest  []uint64
}

func (s sampler) deviate() deviate { return deviate{first: s.Uint64()} }

func (s sampler) less(a, b *deviate) bool {
	if a.first != b.first {
		return a.first < b.first
	}
	for i := 0; ; i++ {
		for _, d := range []*deviate{a, b} {
			if len(d.rest) == i {
				d.rest = append(d.rest, s.Uint64())
			}
		}
		if a.rest[i] != b.rest[i] {
			return a.rest[i] < b.rest[i]
		}
	}
}

// half is true with chance e^(−½): when the run ½ > U₁ > U₂ > … has even length.
func (s sampler) half() bool {
	previous := s.deviate()
	if previous.first >= 1<<63 {
		return true
	}
	for even := false; ; even = !even {
		next := s.deviate()
		if !s.less(&next, &previous) {
			return even
		}
		previous = next
	}
}

// fraction is true with chance exp(−x(2k + x)/(2k + 2)). It is the same run below
// x, in which each step also needs a coin of chance (2k + x)/(2k + 2).
func (s sampler) fraction(k int, x *deviate) bool {
	previous := x
	for even := true; ; even = !even {
		next, coin := s.deviate(), s.deviate()
		if face := s.IntN(2*k + 2); !s.less(&next, previous) || face == 0 || (face == 1 && !s.less(&coin, x)) {
			return even
		}
		previous = &next
	}
}

// normal returns ⌊2^gridBits·Z⌋ for a standard normal Z.
func (s sampler) normal() int64 {
	all := func(times int, trial func() bool) bool {
		for range times {
			if !trial() {
				return false
			}
		}
		return true
	}
	for {
		// |Z| = k + x. Draw k with weight e^(−k/2), keep it with chance
		// e^(−k(k−1)/2), and keep x with chance e^(−x(2k+x)/2).
		k := 0
		for s.half() {
			k++
		}
		x := s.deviate()
		if !all(k*(k-1), s.half) || !all(k+1, func() bool { return s.fraction(k, &x) }) {
			continue
		}
		steps := int64(k)<<gridBits | int64(x.first>>(64-gridBits))
		if s.IntN(2) == 0 {
			return -steps - 1
		}
		return steps
	}
}
