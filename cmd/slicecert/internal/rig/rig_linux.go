package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// A Rig is the running processes of a plan. It signals no process but those.
type Rig struct {
	// Shared is set if this process had no other core, and so runs on that of the slices.
	Shared bool

	plan     *Plan
	core     int
	children []*process
	// clients holds a socket that is connected to each child.
	clients []int
	// alive ends when a child does, with that as its cause.
	alive context.Context
	// undo holds what Close must do, the last first.
	undo []func()

	mu        sync.Mutex
	throttles map[string]func() // by slice, what lifts it; nil after Close
}

// Start starts the plan's processes on a core, and moves this process to the others, until
// Close. command holds the arguments with which this program calls [Child] on one more.
func Start(plan *Plan, core int, command []string) (_ *Rig, err error) {
	r := &Rig{plan: plan, core: core, throttles: map[string]func(){}}
	defer func() {
		if err != nil {
			r.Close()
		}
	}()
	left, restore, err := leave(core)
	if restore != nil {
		r.Shared, r.undo = !left, append(r.undo, restore)
	}
	if err != nil {
		return nil, err
	}
	var sockets []*os.File
	var ports []int
	for range plan.parts {
		socket, port, err := r.listen()
		if err != nil {
			return nil, fmt.Errorf("opening a socket on loopback: %w", err)
		}
		defer socket.Close()
		sockets, ports = append(sockets, socket), append(ports, port)
	}
	if err := r.spawnAll(command, sockets); err != nil {
		return nil, err
	}
	alive, died := context.WithCancelCause(context.Background())
	r.alive, r.undo = alive, append(r.undo, func() { died(nil) })
	for i, child := range r.children {
		role := plan.parts[i].role
		if next := plan.parts[i].next; next >= 0 {
			role.NextPort = ports[next]
		}
		told := child.tell(role)
		if _, err := child.ready(); err != nil || told != nil {
			return nil, errors.Join(err, told)
		}
		go func() {
			io.Copy(io.Discard, child.says)
			died(fmt.Errorf("the testbed's process %d ended before its time", child.cmd.Process.Pid))
		}()
	}
	return r, nil
}

// listen returns a socket for a child, and adds a client of it.
func (r *Rig) listen() (*os.File, int, error) {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, 0, err
	}
	defer socket.Close()
	port := socket.LocalAddr().(*net.UDPAddr).Port
	client, err := dial(port)
	if err != nil {
		return nil, 0, err
	}
	r.clients, r.undo = append(r.clients, client), append(r.undo, func() { unix.Close(client) })
	file, err := socket.File()
	return file, port, err
}

// spawnAll starts the children from a thread of their own. They inherit its affinity, and the
// kernel kills them when it ends, however this process dies. So it stays until Close.
func (r *Rig) spawnAll(command []string, sockets []*os.File) error {
	started, closed := make(chan error), make(chan struct{})
	r.undo = append(r.undo, func() {
		for _, child := range r.children {
			child.kill()
		}
		close(closed)
	})
	go func() {
		runtime.LockOSThread()
		var mask unix.CPUSet
		mask.Set(r.core)
		err := os.NewSyscallError("sched_setaffinity", unix.SchedSetaffinity(0, &mask))
		for i := 0; err == nil && i < len(sockets); i++ {
			var child *process
			if child, err = spawn(command, sliceJob, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}, sockets[i]); err == nil {
				r.children = append(r.children, child)
			}
		}
		started <- err
		<-closed
	}()
	return <-started
}

// Close ends every process and waits for it. Run must have returned.
func (r *Rig) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, lift := range r.throttles {
		lift()
	}
	for i := range r.undo {
		r.undo[len(r.undo)-1-i]()
	}
	r.throttles, r.undo = nil, nil
}
