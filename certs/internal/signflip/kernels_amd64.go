//go:build !purego

package signflip

import "golang.org/x/sys/cpu"

// add sets dst[i] to src[i] + v.
func add(dst, src []vector, v *vector) {
	if cpu.X86.HasAVX && len(dst) > 0 {
		addAVX(dst, src[:len(dst)], v)
	} else {
		addGo(dst, src, v)
	}
}

// lookUp adds to each sum the entries that four bytes of its signs select.
func lookUp(sums []vector, signs []uint64, shift uint64, t *[4][256]vector) {
	if cpu.X86.HasAVX && len(sums) > 0 {
		lookUpAVX(sums, signs[:len(sums)], shift, t)
	} else {
		lookUpGo(sums, signs, shift, t)
	}
}

//go:noescape
func addAVX(dst, src []vector, v *vector)

//go:noescape
func lookUpAVX(sums []vector, signs []uint64, shift uint64, t *[4][256]vector)
