package rig

import (
	"errors"
	"fmt"
	"syscall"
	"time"
)

// A throttled slice runs for running, and is then stopped for stopped.
const running, stopped = 3 * time.Millisecond, 30 * time.Millisecond

// Throttle stops and continues a slice's process by turns, until Release or Close. It has
// stopped it once when it returns. A slice that is throttled already stays so.
func (r *Rig) Throttle(slice string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := r.plan.Network.Index(slice)
	switch {
	case i < 0:
		return fmt.Errorf("the testbed has no slice %q", slice)
	case r.throttles == nil:
		return errors.New("the testbed has ended")
	case r.throttles[slice] != nil:
		return nil
	}
	child := r.children[i].cmd.Process
	if err := child.Signal(syscall.SIGSTOP); err != nil {
		return err
	}
	lift := make(chan struct{})
	// A signal fails only if the child has ended, which Run reports.
	go func() {
		for {
			time.Sleep(stopped)
			child.Signal(syscall.SIGCONT)
			select {
			case lift <- struct{}{}:
				return
			case <-time.After(running):
				child.Signal(syscall.SIGSTOP)
			}
		}
	}()
	r.throttles[slice] = func() { <-lift }
	return nil
}

// Release lifts a slice's throttle, if it has one. The process is running when it returns.
func (r *Rig) Release(slice string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if lift := r.throttles[slice]; lift != nil {
		lift()
		delete(r.throttles, slice)
	}
}
