package audit

import (
	"maps"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/slicecert/slicecert/audit/internal/store"
)

// The database, with a draft on top, must scan as a plain map would.
func TestScansAgreeWithAMap(t *testing.T) {
	s, model := newFixture(t).store, map[string][]byte{}
	name := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte{0, 'a', 0xff}), 0, 2), func(b []byte) string { return string(b) })
	value := rapid.SampledFrom([][]byte{nil, {}, {0}, []byte("text")})
	rapid.Check(t, func(rt *rapid.T) {
		changes := rapid.MapOfN(name, value, 0, 5).Draw(rt, "changes")
		span := store.Range{Kind: "k", From: name.Draw(rt, "from"), To: name.Draw(rt, "to"), Reverse: rapid.Bool().Draw(rt, "reverse"), Limit: rapid.IntRange(0, 3).Draw(rt, "limit")}
		maps.Copy(model, changes)
		var want, got []store.Record
		for _, n := range slices.Sorted(maps.Keys(model)) {
			if model[n] != nil && n >= span.From && (span.To == "" || n < span.To) {
				want = append(want, store.Record{Name: n, Value: model[n]})
			}
		}
		if span.Reverse {
			slices.Reverse(want)
		}
		if span.Limit > 0 {
			want = want[:min(len(want), span.Limit)]
		}
		err := s.Update(t.Context(), func(r store.Reader) (_ *store.Changes, err error) {
			draft := store.NewDraft(r)
			for n, v := range changes {
				draft.Records[store.Key{Kind: "k", Name: n}] = v
			}
			got, err = draft.Scan(span)
			return &draft.Changes, err
		})
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
			rt.Fatal(err, diff)
		}
	})
}
