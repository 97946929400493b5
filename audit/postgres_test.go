package audit

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/slicecert/slicecert/audit/internal/pgtest"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs/private"
)

// usePostgres, while it is set, gives each new data directory a database on this server.
var usePostgres struct {
	sync.Mutex
	*pgtest.Server
}

// PrepareDirectory goes before each Open in a test that runs on both stores.
func PrepareDirectory(dir string) error {
	usePostgres.Lock()
	defer usePostgres.Unlock()
	if _, err := os.Stat(filepath.Join(dir, postgresFile)); err == nil || usePostgres.Server == nil {
		return nil
	}
	return errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(filepath.Join(dir, postgresFile), []byte(usePostgres.NewDatabase()), 0o600))
}

// UsePostgres puts the ledgers that tests open on a real server, until t ends.
func UsePostgres(t *testing.T) {
	usePostgres.Server = pgtest.Start(t)
	t.Cleanup(func() { usePostgres.Server = nil })
	if f := newFixture(t); reflect.TypeOf(f.store).String() != "*postgres.Store" {
		t.Fatalf("the fixture is on %T", f.store)
	}
}

func TestReplicasShareOneBudget(t *testing.T) {
	f := newFixture(t)
	f.ok(ignoring(f.SetBudget(f.ctx, 0.7, 0.1)))
	_, errs := concurrently(20, []*fixture{f, openFixture(t, f.dir, Options{})}, func(f *fixture) (*Certified, error) {
		return f.Certify(f.ctx, Request{Window: noiseWindow(1), Private: &private.Request{Epsilon: 0.1, Metrics: map[string]float64{"latency": 1}}})
	})
	refused := 0
	for _, err := range errs {
		if errors.Is(err, ErrBudgetSpent) {
			refused++
		}
	}
	if reports := f.check().Types[report.TypeReport]; refused != 13 || reports != 7 {
		t.Errorf("%d runs refused, and %d logged", refused, reports)
	}
}

func TestMigrationKeepsEverythingAndStopsTheOriginal(t *testing.T) {
	server, f := pgtest.Start(t), newFixture(t)
	before, url := f.certify(), server.NewDatabase()
	f.fill(600)
	token, err := f.CreateToken(f.ctx, "hook", Remediator, 0)
	f.ok(err)
	f.ok(ignoring(f.Halt(f.ctx, byAdmin)))
	want, lingering := f.check(), openFixture(t, f.dir, Options{})

	got, err := f.Migrate(f.ctx, url)
	if f.ok(err); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	f.refused(ErrDamaged, ignoring(lingering.tryCertify()))
	f.ok(os.Remove(filepath.Join(f.dir, databaseFile)))
	moved := openFixture(t, f.dir, Options{MustExist: true})
	moved.ok(ignoring(moved.Authenticate(f.ctx, token)))
	moved.keeps([]*report.Receipt{before.Receipt, moved.certify().Receipt})

	other := newFixture(t)
	if _, err := other.Migrate(f.ctx, url); err == nil || !strings.Contains(err.Error(), "already holds") {
		t.Errorf("migrating onto a ledger gave %v", err)
	}
	other.certify()

	for _, change := range []string{
		`UPDATE entries SET digest = ''`, `DELETE FROM statements`, `TRUNCATE entries`, `INSERT INTO entries VALUES (9999, '', '')`,
		`INSERT INTO statements VALUES (1, 2, 0, 'x') ON CONFLICT (idx) DO UPDATE SET jws = 'x'`,
	} {
		if err := pgtest.Exec(url, change); err == nil || !strings.Contains(err.Error(), "append-only") {
			t.Errorf("%s: got %v", change, err)
		}
	}
	f.ok(pgtest.Exec(url, `ALTER TABLE statements DISABLE TRIGGER no_change; UPDATE statements SET jws = jws || 'x' WHERE idx = 7`))
	if fault, ok := errors.AsType[*Fault](ignoring(moved.Check(f.ctx, CheckOptions{}))); !ok || fault.Index != 7 {
		t.Errorf("after an edit, the check names %v", fault)
	}
	f.refused(ErrDamaged, ignoring(moved.tryCertify()))
}
