package certs

import "github.com/slicecert/slicecert/engine"

func convergence(*engine.Attribution) Convergence {
	return Convergence{Statement: Statement{Vacuous, Measured, "The model was not calibrated, so it has no radius.", []string{}}}
}
