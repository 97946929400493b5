package certs

// Segments certifies that the window is stationary between its change points.
type Segments struct {
	Statement
}
