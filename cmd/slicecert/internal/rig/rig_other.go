//go:build !linux

package rig

import (
	"context"
	"errors"
	"runtime"
)

var errNotLinux = errors.New("the testbed needs Linux, to pin processes to a core and read their CPU time, and this is " + runtime.GOOS)

// A Rig cannot be started on this system. The file rig_linux.go describes it.
type Rig struct{ Shared bool }

func ChooseCore(context.Context) (int, error)        { return 0, errNotLinux }
func Start(*Plan, int, []string) (*Rig, error)       { return nil, errNotLinux }
func Scratch([]string) (string, func() error, error) { return "", nil, errNotLinux }
func Child(string) error                             { return errNotLinux }
func (*Rig) Run(context.Context, func(Sample)) error { return errNotLinux }
func (*Rig) Throttle(string) error                   { return errNotLinux }
func (*Rig) Release(string)                          {}
func (*Rig) Close()                                  {}
