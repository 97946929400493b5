package rig

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// warmUp is the number of samples of ordinary traffic that come before the first.
	warmUp = 5
	// longestStall is how late a sample may be before the run is given up.
	longestStall = 3 * time.Second
)

// A reading holds the kernel's running totals at one time.
type reading struct {
	at   time.Time
	idle time.Duration
	cpu  []time.Duration
}

// Run plays the plan to its end, or that of ctx, and hands over each sample in order. each must
// not block, since no traffic is sent meanwhile. Samples that a stall hid are all NaN.
func (r *Rig) Run(ctx context.Context, each func(Sample)) error {
	rng, mining := rand.New(rand.NewPCG(r.plan.seed, 2)), make([]float64, len(r.children))
	last, err := r.read()
	if err != nil {
		return err
	}
	defer func() {
		for _, child := range r.children {
			child.tell(0) // It stops mining, unless it has ended anyway.
		}
	}()
	// Samples fall on round times. Add keeps the monotonic clock, which Truncate drops.
	start := last.at.Add(last.at.Truncate(Interval).Sub(last.at) + warmUp*Interval)
	for t := -warmUp; t < r.plan.samples; t++ {
		from := start.Add(time.Duration(t) * Interval)
		late, sample := time.Since(from), r.plan.Network.missing(from.Add(Interval))
		if err := cmp.Or(context.Cause(ctx), context.Cause(r.alive)); err != nil {
			return err
		} else if late > longestStall {
			return fmt.Errorf("%w, or this process was suspended: the measuring stalled for %.0f s", ErrBusy, late.Seconds())
		}
		if err := r.play(max(t, 0), from, mining, rng); err != nil {
			return err
		}
		// What is left of a late sample is too short to measure, and goes to the next.
		if late < Interval/2 {
			now, err := r.read()
			if err != nil {
				return err
			}
			r.measure(&sample, last, now)
			last = now
		}
		if t >= 0 {
			each(sample)
		}
	}
	return nil
}

// play gives the orders for a sample that begins at from, sends its packets at Poisson times,
// and returns at its end. mining holds the orders in force.
func (r *Rig) play(t int, from time.Time, mining []float64, rng *rand.Rand) error {
	type arrival struct {
		after  time.Duration
		client int
		kind   byte
	}
	var arrivals []arrival
	for i, p := range r.plan.parts {
		if p.mining[t] != mining[i] {
			if err := r.children[i].tell(p.mining[t]); err != nil {
				return fmt.Errorf("a process of the testbed has ended: %w", err)
			}
			mining[i] = p.mining[t]
		}
		for kind, rate := range [...]float64{request: p.requests[t], probe: p.probes[t]} {
			for s := rng.ExpFloat64() / rate; s < Interval.Seconds(); s += rng.ExpFloat64() / rate {
				arrivals = append(arrivals, arrival{time.Duration(s * float64(time.Second)), r.clients[i], byte(kind)})
			}
		}
	}
	slices.SortFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.after, b.after) })
	for _, a := range arrivals {
		// To catch up after a stall would be a burst that the plan does not have.
		if late := sleepUntil(from.Add(a.after)); late < 2*time.Millisecond {
			send(a.client, a.kind)
		}
	}
	sleepUntil(from.Add(Interval))
	return nil
}

// sleepUntil is finer than Go's timers, which round up to a millisecond.
func sleepUntil(t time.Time) (late time.Duration) {
	for {
		wait := time.Until(t)
		if wait <= 0 {
			return -wait
		}
		unix.Nanosleep(new(unix.NsecToTimespec(wait.Nanoseconds())), nil)
	}
}

func (r *Rig) read() (reading, error) {
	idle, err := readIdleTimes()
	now := reading{at: time.Now(), idle: idle[r.core], cpu: make([]time.Duration, len(r.plan.Network))}
	for i := 0; err == nil && i < len(now.cpu); i++ {
		now.cpu[i], err = cpuTime(r.children[i].cmd.Process.Pid)
	}
	if err != nil {
		return now, fmt.Errorf("reading the kernel's CPU accounts: %w", err)
	}
	return now, nil
}

func (r *Rig) measure(s *Sample, last, now reading) {
	round := func(x float64) float64 { return math.Round(1e4*x) / 1e4 }
	span := now.at.Sub(last.at)
	s.Utilisation = round(busyPart(now.idle-last.idle, span))
	for i := range now.cpu {
		s.CPUPercent[i] = round(100 * (now.cpu[i] - last.cpu[i]).Seconds() / span.Seconds())
		s.LatencyMS[i] = round(Median(roundTrips(r.clients[i])))
	}
}
