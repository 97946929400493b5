package parallel

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestEachJobRunsOnce(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		runs := make([]int, n)
		if err := For(t.Context(), n, func(i int) { runs[i]++ }); err != nil || !slices.Equal(runs, slices.Repeat([]int{1}, n)) {
			t.Errorf("n=%d: %v, %v", n, err, runs)
		}
	}
}

func TestNoJobStartsAfterCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var runs atomic.Int32
	err := For(ctx, 100_000, func(int) { cancel(); runs.Add(1) })
	if !errors.Is(err, context.Canceled) || runs.Load() > 1000 {
		t.Errorf("%v after %d jobs", err, runs.Load())
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if r := recover(); r != "broken" {
			t.Errorf("recovered %v", r)
		}
	}()
	_ = For(t.Context(), 10, func(int) { panic("broken") })
}

func TestTheLastCoreWorksOnlyWhileItIsFree(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var running atomic.Int32
	var taken atomic.Bool
	var both sync.WaitGroup
	both.Add(2)
	err := For(WithLastCore(t.Context(), func() bool { return !taken.Load() }), 200, func(i int) {
		if i < 2 { // These end only if they run side by side.
			both.Done()
			both.Wait()
			taken.Store(true)
			return
		}
		defer running.Add(-1)
		if running.Add(1) > 1 {
			t.Errorf("job %d ran beside another", i)
		}
		time.Sleep(50 * time.Microsecond)
	})
	if err != nil {
		t.Error(err)
	}
}
