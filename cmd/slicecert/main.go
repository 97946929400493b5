// Slicecert finds the path that an attack took between network slices,
// certifies it, and keeps the signed reports in a ledger that anyone can check.
//
// Run "slicecert demo" for a tour and "slicecert help" for the commands.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks the command to finish; a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:]))
}
