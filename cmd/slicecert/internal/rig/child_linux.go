package rig

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A packet starts with its kind. A request goes on with the time at which it was sent.
const (
	request byte = iota
	probe
	packetBytes = 9
)

// socketFile is the descriptor on which a child inherits its socket.
const socketFile = 3

// Child is the whole life of a child process, whose argument [Start] or [Scratch] chose. It
// ends with its standard input.
func Child(job string) error {
	// The terminal signals the whole group, and it is for the parent to end its children.
	signal.Ignore(syscall.SIGINT, syscall.SIGHUP, syscall.SIGTERM, syscall.SIGPIPE)
	switch job {
	case sliceJob:
		return playSlice()
	case scratchJob:
		return keepScratch()
	}
	return fmt.Errorf("the testbed has no job %q", job)
}

// playSlice reads a role and then, whenever it changes, the part of the core to mine with.
func playSlice() error {
	socket, err := net.FilePacketConn(os.NewFile(socketFile, "socket"))
	if err != nil {
		return fmt.Errorf("only the testbed can start a slice: %w", err)
	}
	var r role
	orders := json.NewDecoder(os.Stdin)
	if err := orders.Decode(&r); err != nil {
		return err
	}
	pace, err := hashTime()
	if err != nil {
		return err
	}
	go r.serve(socket, pace)
	fmt.Println("ready")
	stop := make(chan struct{})
	for {
		var demand float64
		if err := orders.Decode(&demand); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		close(stop)
		if stop = make(chan struct{}); demand > 0 {
			// The kernel, and not Go, is to share the core among the threads.
			runtime.GOMAXPROCS(r.Threads + 2)
			for range r.Threads {
				go mine(demand, r.Threads, pace, stop)
			}
		}
	}
}

func hash(times int) {
	var digest [sha256.Size]byte
	for range times {
		digest = sha256.Sum256(digest[:])
	}
}

// hashTime measures the CPU time of one hash.
func hashTime() (time.Duration, error) {
	const times = 20_000
	before, errBefore := readClock(unix.CLOCK_PROCESS_CPUTIME_ID)
	hash(times)
	after, errAfter := readClock(unix.CLOCK_PROCESS_CPUTIME_ID)
	return max((after-before)/times, 1), errors.Join(errBefore, errAfter)
}

// serve works on each packet. One that cannot be sent on is lost, as on any network.
func (r role) serve(socket net.PacketConn, pace time.Duration) {
	next := &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: r.NextPort}
	packet := make([]byte, packetBytes)
	for {
		_, from, err := socket.ReadFrom(packet)
		if err != nil {
			return
		}
		if packet[0] == request {
			hash(int(r.Work / pace))
			socket.WriteTo(packet, from)
			continue
		}
		if hash(int(r.ProbeWork / pace)); rand.Float64() < r.Pass {
			time.AfterFunc(r.Hold, func() { socket.WriteTo([]byte{probe}, next) })
		}
	}
}

// mine is one of some threads that together ask for a part of the core. For the whole of it,
// each takes all that it can get. The periods vary, so that they beat with no other timer.
func mine(demand float64, threads int, pace time.Duration, stop <-chan struct{}) {
	for {
		period := 15*time.Millisecond + rand.N(15*time.Millisecond)
		rested := time.After(period)
		if demand >= 1 {
			rested = time.After(0)
		}
		hash(int(demand * float64(period/pace) / float64(threads)))
		select {
		case <-stop:
			return
		case <-rested:
		}
	}
}
