package sqlite

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/slicecert/slicecert/audit/internal/store"
	"pgregory.net/rapid"
)

func open(t *testing.T) *Store {
	s, err := Open(t.Context(), filepath.Join(t.TempDir(), "test.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func pragma(t *testing.T, s *Store, name string) (value string) {
	if err := s.writer.QueryRow("PRAGMA " + name).Scan(&value); err != nil {
		t.Fatal(err)
	}
	return value
}

// A kill cannot show that commits are synced, as the kernel outlives it.
func TestCommitsAreSynced(t *testing.T) {
	s := open(t)
	for name, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "secure_delete": "1", "page_size": "4096"} {
		if got := pragma(t, s, name); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestMigrationIsAllOrNothing(t *testing.T) {
	s := open(t)
	before, good := pragma(t, s, "user_version"), `CREATE TABLE later (x)`
	err := migrate(t.Context(), s.writer.DB, slices.Concat(migrations, []string{good, `NOT SQL`}))
	if err == nil || pragma(t, s, "user_version") != before {
		t.Fatalf("a failing migration gave %v", err)
	}
	// It would fail if the table had been left behind, or were made twice.
	for range 2 {
		if err := migrate(t.Context(), s.writer.DB, slices.Concat(migrations, []string{good})); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Open(t.Context(), s.path); err == nil || !strings.Contains(err.Error(), "newer slicecert") {
		t.Errorf("opening a newer schema gave %v", err)
	}
}

// The database, with a draft on top, must scan as a plain map would.
func TestScansAgreeWithAMap(t *testing.T) {
	s, model := open(t), map[string][]byte{}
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
