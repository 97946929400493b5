// Package parallel spreads independent jobs over the cores.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

type (
	threadsKey  struct{}
	lastCoreKey struct{}
)

// WithThreads returns a context under which For uses at most n threads, if n is
// above 0.
func WithThreads(ctx context.Context, n int) context.Context {
	return context.WithValue(ctx, threadsKey{}, n)
}

// WithLastCore returns a context under which For starts a job on the last of the cores only
// while free reports true. With a single core, that one is always used.
func WithLastCore(ctx context.Context, free func() bool) context.Context {
	return context.WithValue(ctx, lastCoreKey{}, free)
}

func threads(ctx context.Context) int {
	if n, _ := ctx.Value(threadsKey{}).(int); n > 0 {
		return min(n, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

// For calls job for each i below n, and returns when all calls have. Each job
// must write only its own results, which then do not depend on the number of
// threads. Once ctx is done no new job starts, and For returns ctx's error. A
// job's panic is raised again in the caller, where a server can recover it.
func For(ctx context.Context, n int, job func(i int)) error {
	var next atomic.Int64
	var failure atomic.Pointer[any]
	var pending sync.WaitGroup
	pending.Add(n)
	run := func(i int) {
		defer pending.Done()
		defer func() {
			if r := recover(); r != nil {
				failure.CompareAndSwap(nil, new(r))
			}
		}()
		if ctx.Err() == nil {
			job(i)
		}
	}
	work := func(free func() bool) {
		for free == nil || free() {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			run(i)
		}
	}
	// The caller works too and waits for jobs, not goroutines, so that a busy
	// or sleeping core costs a short loop nothing.
	for core := min(n, threads(ctx)); core > 1; core-- {
		var free func() bool
		if core == runtime.GOMAXPROCS(0) {
			free, _ = ctx.Value(lastCoreKey{}).(func() bool)
		}
		go work(free)
	}
	work(nil)
	pending.Wait()
	if r := failure.Load(); r != nil {
		panic(*r)
	}
	return ctx.Err()
}

// Do is For with one call of each job, on at most so many threads if that is above 0.
func Do(ctx context.Context, threads int, jobs ...func()) error {
	return For(WithThreads(ctx, threads), len(jobs), func(i int) { jobs[i]() })
}
