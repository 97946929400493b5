package unpack

import (
	"bytes"
	"compress/gzip"
	"errors"
	"testing"
)

func TestGunzipAtItsLimit(t *testing.T) {
	for _, size := range []int{10, 8 << 20, 8<<20 + 10} {
		content := bytes.Repeat([]byte("ab"), size/2)
		var packed bytes.Buffer
		w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
		w.Write(content)
		w.Close()
		if got, err := Gunzip(packed.Bytes(), size); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%d bytes at the limit: %d bytes, %v", size, len(got), err)
		}
		if _, err := Gunzip(packed.Bytes(), size-1); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%d bytes past the limit: %v", size, err)
		}
		if _, err := Gunzip(packed.Bytes()[:packed.Len()-3], size); err == nil {
			t.Errorf("%d bytes, cut short, were accepted", size)
		}
	}
}
