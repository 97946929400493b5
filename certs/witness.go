package certs

import "github.com/slicecert/slicecert/engine"

// A Witness is the outcome of a search for falsified utilisation that erases
// a hop. It belongs in the evidence, so that anyone can replay it.
type Witness struct {
	// Utilisation holds the falsified series, by resource. It is empty if the
	// search found nothing.
	Utilisation map[string]engine.Series `json:"utilisation"`
}
