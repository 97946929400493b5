package certs

// KS certifies that the reference distribution behind each hop's p-value fits
// this window's design.
type KS struct {
	Statement
	// Bound is the largest of the hops' bounds. The certificate holds if it is
	// at most Limit.
	Bound float64 `json:"bound"`
	Limit float64 `json:"limit"`
}
