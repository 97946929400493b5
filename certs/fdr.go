package certs

// FDR certifies the error rates of the accepted links and of the path.
type FDR struct {
	Statement
	// Alpha bounds the false discovery rate over the accepted links.
	Alpha float64 `json:"alpha"`
	// PathError is the largest Holm-adjusted p-value among the hops: the level
	// at which no hop is false, under any dependence. It is 1 without a path.
	PathError float64 `json:"path_error"`
}
