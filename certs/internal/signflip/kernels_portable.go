//go:build !amd64 || purego

package signflip

func add(dst, src []vector, v *vector) { addGo(dst, src, v) }

func lookUp(sums []vector, signs []uint64, shift uint64, t *[4][256]vector) {
	lookUpGo(sums, signs, shift, t)
}
