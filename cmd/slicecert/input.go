package main

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
)

// windowInput is how every command reads a WINDOW argument.
type windowInput struct{}

func (in *windowInput) addFlags(*cobra.Command) {}

// read returns the valid window that arg names.
func (in *windowInput) read(cmd *cobra.Command, arg string) (*engine.Window, error) {
	r := cmd.InOrStdin()
	if arg != "-" {
		f, err := os.Open(arg)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		r = f
	}
	data, err := io.ReadAll(io.LimitReader(r, engine.MaxBytes+1))
	if err != nil {
		return nil, err
	}
	w, err := telemetry.Read([]telemetry.File{{Name: arg, Data: data}}, telemetry.Options{})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", arg, err)
	}
	return w, nil
}
