package rig

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

var testCommand = []string{"child"}

func TestMain(m *testing.M) {
	var err error
	switch os.Args[min(1, len(os.Args)-1)] {
	case "child":
		err = Child(os.Args[2])
	case "parent":
		err = parent()
	default:
		m.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// start takes any core, as no test here depends on its being idle.
func start(family string, samples int) (*Rig, error) {
	plan, err := NewPlan(family, 1, samples, 1)
	_, cores, errCores := allowedCores()
	if err != nil || errCores != nil {
		return nil, errors.Join(err, errCores)
	}
	return Start(plan, cores[0], testCommand)
}

func started(t *testing.T, family string, samples int) *Rig {
	r, err := start(family, samples)
	check(t, err)
	t.Cleanup(r.Close)
	return r
}

func (r *Rig) pids() (pids []int) {
	for _, child := range r.children {
		pids = append(pids, child.cmd.Process.Pid)
	}
	return pids
}

// state is the kernel's letter for a process, and Z for one that is gone.
func state(pid int) byte {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 'Z'
	}
	return stat[strings.LastIndexByte(string(stat), ')')+2]
}

// await has no deadline but that of the whole test.
func await(done func() bool) {
	for !done() {
		time.Sleep(time.Millisecond)
	}
}

func TestTheSlicesShareACoreThatThisProcessLeaves(t *testing.T) {
	before, cores, err := allowedCores()
	check(t, err)
	r := started(t, "outsider", 2)
	pids := r.pids()
	for _, pid := range pids {
		var mask unix.CPUSet
		if check(t, unix.SchedGetaffinity(pid, &mask)); mask.Count() != 1 || !mask.IsSet(r.core) {
			t.Errorf("process %d may use %d cores", pid, mask.Count())
		}
	}
	if own, _, _ := allowedCores(); own.IsSet(r.core) != (len(cores) == 1) || r.Shared != (len(cores) == 1) {
		t.Errorf("of the cores %v, this process keeps %d", cores, own.Count())
	}
	check(t, r.Throttle(sliceNames[0]))
	r.Close()
	if after, _, _ := allowedCores(); after != before || len(pids) != len(sliceNames)+1 || slices.ContainsFunc(pids, func(pid int) bool { return state(pid) != 'Z' }) {
		t.Errorf("Close left one of %v running, or the affinity changed", pids)
	}
	if r.Throttle(sliceNames[1]) == nil {
		t.Error("a closed rig throttles")
	}
}

func TestAThrottleStopsAndContinuesOneSlice(t *testing.T) {
	r := started(t, "quiet", 2)
	if r.Throttle("1") == nil {
		t.Error("a slice that is not the rig's was throttled")
	}
	pids := r.pids()
	for range 2 {
		check(t, r.Throttle(sliceNames[2]))
	}
	await(func() bool { return state(pids[2]) == 'T' })
	if i := slices.IndexFunc(pids, func(pid int) bool { return pid != pids[2] && state(pid) == 'T' }); i >= 0 {
		t.Errorf("%s is stopped too", sliceNames[i])
	}
	// It still answers.
	send(r.clients[2], request)
	await(func() bool { return len(roundTrips(r.clients[2])) > 0 })
	for range 2 {
		if r.Release(sliceNames[2]); state(pids[2]) == 'T' {
			t.Error("it is stopped after its release")
		}
	}
}

func TestARoundTripLiesWithinTheWaitForIt(t *testing.T) {
	r := started(t, "quiet", 2)
	began := time.Now()
	send(r.clients[0], request)
	var trips []float64
	await(func() bool { trips = roundTrips(r.clients[0]); return trips != nil })
	if waited := time.Since(began); len(trips) != 1 || trips[0] <= 0 || trips[0] > 1000*waited.Seconds() {
		t.Errorf("got %v ms in a wait of %v", trips, waited)
	}
}

// The kernel's count in ticks is the second opinion.
func TestMiningShowsInTheChildsCPUTime(t *testing.T) {
	r := started(t, "quiet", 2)
	pid := r.pids()[3]
	ticks := func() time.Duration {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		check(t, err)
		var user, system time.Duration
		_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')'):]))[12:14], " "), &user, &system)
		check(t, err)
		return (user + system) * userHZ
	}
	check(t, r.children[3].tell(1))
	low := ticks() + 10*userHZ
	await(func() bool { return ticks() >= low })
	now, err := r.read()
	check(t, err)
	if high := ticks() + 3*userHZ; now.cpu[3] < low || now.cpu[3] > high {
		t.Errorf("read %v, want %v to %v", now.cpu[3], low, high)
	}
}

func TestRunGivesASampleForEachInterval(t *testing.T) {
	r := started(t, "chain", 3)
	var samples []Sample
	err := r.Run(t.Context(), func(s Sample) { samples = append(samples, s) })
	if errors.Is(err, ErrBusy) {
		t.Skip(err)
	}
	if check(t, err); len(samples) != 3 || samples[2].Time.Sub(samples[0].Time) != 2*Interval {
		t.Fatalf("got %v", samples)
	}
	check(t, r.plan.Network.Window(samples).Validate())
}

func TestRunEndsWithItsContextOrAChild(t *testing.T) {
	r := started(t, "quiet", 2)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := r.Run(ctx, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	check(t, r.children[1].cmd.Process.Kill())
	<-r.alive.Done()
	if err := r.Run(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "ended before its time") {
		t.Errorf("got %v", err)
	}
}

type belongings struct {
	Dir  string
	PIDs []int
}

// parent starts a rig with one child stopped, says what it has, and waits to be killed.
func parent() error {
	dir, _, err := Scratch(testCommand)
	if err != nil {
		return err
	}
	r, err := start("quiet", 2)
	if err != nil {
		return err
	}
	r.children[0].cmd.Process.Signal(syscall.SIGSTOP)
	await(func() bool { return state(r.pids()[0]) == 'T' })
	json.NewEncoder(os.Stdout).Encode(belongings{dir, r.pids()})
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func TestNothingOutlivesAKilledParent(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	cmd := exec.Command(os.Args[0], "parent")
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	check(t, err)
	defer in.Close()
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	var has belongings
	check(t, json.NewDecoder(out).Decode(&has))
	check(t, os.WriteFile(has.Dir+"/key", nil, 0o600))
	check(t, cmd.Process.Kill())
	cmd.Wait()
	for _, pid := range has.PIDs {
		await(func() bool { return state(pid) == 'Z' })
	}
	await(func() bool { _, err := os.Stat(has.Dir); return errors.Is(err, os.ErrNotExist) })
}
