package ols

import "sync"

// A Scratch hands out memory that is reused once it is released, so that the
// loops over pairs make no garbage. A nil Scratch allocates instead.
type Scratch struct {
	floats arena[float64]
	heads  arena[[]float64]
}

var scratches = sync.Pool{New: func() any { return new(Scratch) }}

// NewScratch returns an empty Scratch, for one goroutine.
func NewScratch() *Scratch { return scratches.Get().(*Scratch) }

// Reset takes back all that was handed out. Nothing made with s may be used
// afterwards.
func (s *Scratch) Reset() { s.floats.used, s.heads.used = 0, 0 }

// Release resets s and gives it up.
func (s *Scratch) Release() {
	s.Reset()
	clear(s.heads.memory) // Let go of the window that they point into.
	scratches.Put(s)
}

// Floats returns n values, which may hold anything.
func (s *Scratch) Floats(n int) []float64 {
	if s == nil {
		return make([]float64, n)
	}
	return s.floats.take(n)
}

func (s *Scratch) lists(n int) [][]float64 {
	if s == nil {
		return make([][]float64, n)
	}
	return s.heads.take(n)
}

func (s *Scratch) clone(x []float64) []float64 {
	if s == nil {
		return append([]float64(nil), x...)
	}
	return append(s.Floats(len(x))[:0], x...)
}

type arena[T any] struct {
	memory []T
	used   int
}

func (a *arena[T]) take(n int) []T {
	size := (n + 7) &^ 7 // Keeps vectors on cache lines.
	if a.used+size > len(a.memory) {
		a.memory, a.used = make([]T, max(2*len(a.memory), size, 512)), 0
	}
	a.used += size
	return a.memory[a.used-size:][:n:n]
}
