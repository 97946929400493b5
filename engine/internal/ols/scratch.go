package ols

import (
	"sync"
	"sync/atomic"
)

// A Scratch hands out memory that is reused once it is released, so that the
// loops over pairs make no garbage. A nil Scratch allocates instead.
type Scratch struct {
	floats arena[float64]
	heads  arena[[]float64]
	// shared is set if several goroutines may take from it.
	shared *sync.Mutex
}

var (
	scratches       = sync.Pool{New: func() any { return new(Scratch) }}
	sharedScratches = sync.Pool{New: func() any { return &Scratch{shared: new(sync.Mutex)} }}
	// lastShared is the one released last. A pool hides that from the other cores, which would grow their own.
	lastShared atomic.Pointer[Scratch]
)

// NewScratch returns an empty Scratch, for one goroutine.
func NewScratch() *Scratch { return scratches.Get().(*Scratch) }

// NewSharedScratch returns an empty Scratch for all the goroutines of one stage. It has a pool of
// its own, as it grows far larger.
func NewSharedScratch() *Scratch {
	if s := lastShared.Swap(nil); s != nil {
		return s
	}
	return sharedScratches.Get().(*Scratch)
}

// Reset takes back all that was handed out. Nothing made with s may be used
// afterwards.
func (s *Scratch) Reset() {
	if s != nil {
		clear(s.heads.memory[:s.heads.used]) // Let go of the window that they point into.
		s.floats.used, s.heads.used = 0, 0
	}
}

// Release resets s and gives it up.
func (s *Scratch) Release() {
	s.Reset()
	if s.shared == nil {
		scratches.Put(s)
	} else if older := lastShared.Swap(s); older != nil {
		sharedScratches.Put(older)
	}
}

// Floats returns n values, which may hold anything.
func (s *Scratch) Floats(n int) []float64 {
	if s == nil {
		return make([]float64, n)
	}
	return s.floats.take(n, s.shared)
}

func (s *Scratch) lists(n int) [][]float64 {
	if s == nil {
		return make([][]float64, n)
	}
	return s.heads.take(n, s.shared)
}

func (s *Scratch) clone(x []float64) []float64 {
	if s == nil {
		return append([]float64(nil), x...)
	}
	return append(s.Floats(len(x))[:0], x...)
}

// clones returns copies of vectors of one length.
func (s *Scratch) clones(vectors [][]float64) [][]float64 {
	out := s.lists(len(vectors))
	if len(vectors) == 0 {
		return out
	}
	stride := aligned(len(vectors[0]))
	memory := s.Floats(stride * len(vectors))
	for k, x := range vectors {
		out[k] = append(memory[k*stride:][:0:len(x)], x...)
	}
	return out
}

// aligned rounds a length up, so that vectors start on cache lines.
func aligned(n int) int { return (n + 7) &^ 7 }

type arena[T any] struct {
	memory []T
	used   int
}

// largestArena is the most values that a shared Scratch keeps for reuse. A huge window gets the rest anew.
const largestArena = 1 << 20

func (a *arena[T]) take(n int, lock *sync.Mutex) []T {
	if lock != nil {
		lock.Lock()
		defer lock.Unlock()
	}
	size := aligned(n)
	if a.used+size > len(a.memory) {
		grown := max(2*len(a.memory), size, 512)
		if lock != nil && grown > largestArena {
			return make([]T, n)
		}
		a.memory, a.used = make([]T, grown), 0
	}
	a.used += size
	return a.memory[a.used-size:][:n:n]
}
