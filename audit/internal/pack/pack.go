// Package pack compresses statements and blobs for storage. What is opened is the same bytes
// that were packed, and its reader checks them against the log as it does any others.
//
// Small values stay as they are, like all that were stored under the first schema.
package pack

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"
)

const (
	// least is the size below which packing saves too little.
	least = 2 << 10
	// most bounds what a damaged frame can make a reader allocate.
	most = 1 << 30

	// The first byte of a packed value. Plain ones are text, and begin with neither.
	statementTag, blobTag = 1, 2
)

// ErrMalformed means that a packed value is damaged.
var ErrMalformed = errors.New("its compressed form is damaged")

// Telemetry has few distant repeats, so the fastest level and a short window compress it as well
// as any. Each encoder then takes about half a megabyte. Neither constructor fails on these options.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(128<<10), zstd.WithAllLitEntropyCompression(true),
			zstd.WithLowerEncoderMem(true), zstd.WithEncoderConcurrency(min(runtime.GOMAXPROCS(0)+1, 8)))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(most))
		return d
	})
)

// Statement packs a compact JWS, or returns nil if it is to be stored as it is. Base64 hides
// repeats, so the payload is decoded first.
func Statement(jws string) []byte {
	parts := strings.Split(jws, ".")
	if len(jws) < least || len(parts) != 3 {
		return nil
	}
	payload, err := base64.RawURLEncoding.Strict().DecodeString(parts[1])
	// The decoder skips line breaks, which would not come back.
	if err != nil || base64.RawURLEncoding.EncodedLen(len(payload)) != len(parts[1]) {
		return nil
	}
	return encoder().EncodeAll(payload, append([]byte{statementTag}, parts[0]+"."+parts[2]+"."...))
}

// OpenStatement returns the JWS in a stored value, packed or not. One that cannot be unpacked
// is returned as it is, to fail the comparison with its logged digest.
func OpenStatement(stored []byte) string {
	if len(stored) > 0 && stored[0] == statementTag {
		if parts := bytes.SplitN(stored[1:], []byte("."), 3); len(parts) == 3 {
			if payload, err := decoder().DecodeAll(parts[2], nil); err == nil {
				return string(parts[0]) + "." + base64.RawURLEncoding.EncodeToString(payload) + "." + string(parts[1])
			}
		}
	}
	return string(stored)
}

// A Blob is JSON that is ready to store.
type Blob struct {
	// Stored is the JSON itself, or else the tag, the offset of the shared part in four bytes, that
	// part's name, and Zstandard frames of the rest.
	Stored []byte
	// Shared is a part that many blobs have in common. The caller keeps it under SharedName.
	Shared     []byte
	SharedName string
}

const blobHeader = 1 + 4 + sha256.Size

// A Head is the start of some JSON, packed before the rest is known. The zero Head is empty.
type Head struct {
	size  int
	frame []byte
}

func NewHead(start []byte) Head {
	return Head{len(start), encoder().EncodeAll(start, make([]byte, 0, len(start)/2))}
}

// Blob packs JSON that starts with the head. It leaves out data[from:to] to be shared. That range
// lies after the head, and may be empty.
func (h Head) Blob(data []byte, from, to int) Blob {
	if len(data) < least {
		return Blob{Stored: data}
	}
	shared := bytes.Clone(data[from:to])
	name := sha256.Sum256(shared)
	start := slices.Concat(binary.BigEndian.AppendUint32([]byte{blobTag}, uint32(from)), name[:], h.frame)
	return Blob{encoder().EncodeAll(slices.Concat(data[h.size:from], data[to:]), start), shared, string(name[:])}
}

// OpenBlob returns the JSON in a stored value, packed or not. findShared returns nil for a name
// under which nothing is kept, as for the empty part.
func OpenBlob(stored []byte, findShared func(name string) ([]byte, error)) ([]byte, error) {
	if len(stored) < blobHeader || stored[0] != blobTag {
		return stored, nil
	}
	data, err := decoder().DecodeAll(stored[blobHeader:], nil)
	from := int64(binary.BigEndian.Uint32(stored[1:]))
	if err != nil || from > int64(len(data)) {
		return nil, ErrMalformed
	}
	shared, err := findShared(string(stored[1+4 : blobHeader]))
	return slices.Insert(data, int(from), shared...), err
}
