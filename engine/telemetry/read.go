// Package telemetry turns an operator's own files into a window.
package telemetry

import (
	"github.com/slicecert/slicecert/engine"
)

// A File is the content of one file, and the name to call it by.
type File struct {
	Name string
	Data []byte
}

// Options say how to read the files. The zero value suits obvious layouts.
type Options struct{}

// Read makes one window from files. Every error is an [*engine.InputError].
func Read(files []File, _ Options) (*engine.Window, error) {
	if len(files) != 1 {
		return nil, &engine.InputError{Reason: "give one file of window JSON"}
	}
	return engine.ParseWindow(files[0].Data)
}
