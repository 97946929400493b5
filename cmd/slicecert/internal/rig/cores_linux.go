package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func readIdleTimes() (map[int]time.Duration, error) {
	stat, err := os.ReadFile("/proc/stat")
	return idleTimes(string(stat)), err
}

func allowedCores() (mask unix.CPUSet, cores []int, err error) {
	if err := unix.SchedGetaffinity(0, &mask); err != nil {
		return mask, nil, fmt.Errorf("reading the cores that this process may use: %w", err)
	}
	for core := range 8 * int(unsafe.Sizeof(mask)) {
		if mask.IsSet(core) {
			cores = append(cores, core)
		}
	}
	return mask, cores, nil
}

// ChooseCore returns the idlest core that this process may use. It waits some seconds for
// one that is idle enough, and then returns [ErrBusy].
func ChooseCore(ctx context.Context) (core int, err error) {
	const tries, span = 10, 500 * time.Millisecond
	_, allowed, err := allowedCores()
	if err != nil {
		return 0, err
	}
	for range tries {
		began := time.Now()
		before, errBefore := readIdleTimes()
		select {
		case <-ctx.Done():
			return 0, context.Cause(ctx)
		case <-time.After(span):
		}
		after, errAfter := readIdleTimes()
		if err := errors.Join(errBefore, errAfter); err != nil {
			return 0, err
		}
		if core, err = idlest(allowed, before, after, time.Since(began)); !errors.Is(err, ErrBusy) {
			break
		}
	}
	return core, err
}

// leave moves this process off a core if it may use another, until restore is called.
func leave(core int) (left bool, restore func(), err error) {
	all, allowed, err := allowedCores()
	if err != nil {
		return false, nil, err
	}
	others := all
	if left = len(allowed) > 1; left {
		others.Clear(core)
	}
	// Go would shrink to one thread on one core, and an analysis would then hold up the measuring.
	procs := runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 4))
	restore = func() {
		runtime.GOMAXPROCS(procs)
		confine(&all) // It fails only if the cores were taken away meanwhile.
	}
	return left, restore, confine(&others)
}

// confine sets the affinity of each thread of this process. It goes on until it finds no new
// thread, as one that starts meanwhile may inherit the old affinity.
func confine(mask *unix.CPUSet) error {
	done := map[int]bool{}
	for known := -1; known < len(done); {
		known = len(done)
		threads, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, thread := range threads {
			id, _ := strconv.Atoi(thread.Name())
			if err := unix.SchedSetaffinity(id, mask); err != nil && err != unix.ESRCH {
				return fmt.Errorf("moving to other cores: %w", err)
			}
			done[id] = true
		}
	}
	return nil
}

// cpuTime returns the CPU time of all the threads of a process, or of this one for 0.
func cpuTime(pid int) (time.Duration, error) {
	// This is how clock_getcpuclockid(3) names a process's clock.
	return readClock(int32(^pid<<3 | 2))
}

func readClock(id int32) (time.Duration, error) {
	var t unix.Timespec
	err := unix.ClockGettime(id, &t)
	return time.Duration(t.Nano()), err
}
