package strictjson

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// AppendNumber appends what strconv.AppendFloat does in its shortest 'g' format. It is several
// times faster for what telemetry mostly holds: numbers under a million with up to eight decimals.
func AppendNumber(b []byte, v float64) []byte {
	const scale, zeros = 1e8, '0' * 0x0101010101010101
	// No two decimals of up to exactDigits are the same float64. So one that gives v back is the shortest.
	size := math.Abs(v)
	scaled := math.RoundToEven(size * scale)
	if !(size >= 1e-4 && size < 1e6) || scaled/scale != size {
		return strconv.AppendFloat(b, v, 'g', -1, 64)
	}
	if v < 0 {
		b = append(b, '-')
	}
	n := uint64(int64(scaled))
	whole, decimals := eightDigits(n/scale), eightDigits(n%scale)
	leading := min(bits.TrailingZeros64(whole)/8, 7)
	b = binary.LittleEndian.AppendUint64(b, (whole+zeros)>>(8*leading))[:len(b)+8-leading]
	if decimals == 0 {
		return b
	}
	return binary.LittleEndian.AppendUint64(append(b, '.'), decimals+zeros)[:len(b)+9-bits.LeadingZeros64(decimals)/8]
}

// eightDigits returns those of n, which is under 10⁸, one in each byte and the first in the lowest.
// It halves every group of digits at once, and divides by multiplying.
func eightDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007f0000007f
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000f000f000f000f
	return tens | (twos-10*tens)<<8
}
