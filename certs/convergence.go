package certs

// Convergence certifies that the error in the learned parameters θ is too
// small to change the path.
type Convergence struct {
	Statement
}
