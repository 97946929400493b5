// Package engine finds the path that an attack took between network slices.
//
// It implements DA-GC (Quan and Pathirana, "Certified Causal Attribution for
// Real-Time Attack Forensics in 6G Network Slicing"): Granger causality
// conditioned on the resources that slices share. docs/method.md gives the
// formulas and says where they depart from the paper.
//
// [ParseWindow] reads a [Window] and [Attribute] turns it into an
// [Attribution]. The package is pure: it reads no clock, network or disk, and
// its results do not depend on the number of threads.
package engine
