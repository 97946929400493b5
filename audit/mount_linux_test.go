package audit

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/internal/reserve"
	"github.com/slicecert/slicecert/audit/report"
)

// smallDisk runs the test again in a mount namespace of its own. There it returns a new file system
// of 8 MiB, and in the first process it returns "".
func smallDisk(t *testing.T) string {
	const variable = "SLICECERT_TEST_DISK"
	if dir := os.Getenv(variable); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=8m"); err != nil {
			t.Skipf("cannot mount: %v", err)
		}
		return dir
	}
	t.Parallel()
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=5m")
	cmd.Env = append(os.Environ(), variable+"="+t.TempDir())
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWUSER, Unshareflags: syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}, GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); failed {
		t.Errorf("%s", out)
	} else if err != nil || strings.Contains(string(out), "--- SKIP") {
		t.Skipf("this system gives no mount namespace: %v %s", err, out)
	}
	return ""
}

// fillDisk takes every free byte, as another program might.
func (f *fixture) fillDisk(path string) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	f.ok(err)
	defer file.Close()
	_, err = file.Write(make([]byte, 9<<20))
	f.refused(syscall.ENOSPC, err)
}

func TestBrakesWorkOnAFullDisk(t *testing.T) {
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	f, filler := openFixture(t, filepath.Join(disk, "data"), Options{}), filepath.Join(disk, "filler")
	standing, stopped := f.allowed(), []*Certified{f.allowed(), f.allowed()}
	for i := range stopped {
		f.ok(ignoring(f.CreateToken(f.ctx, fmt.Sprint("leaked-", i), Admin, 0)))
	}
	refusesAll := func() {
		t.Helper()
		for name, err := range map[string]error{"ready": f.Ready(f.ctx), "certify": ignoring(f.tryCertify()), "resume": ignoring(f.Resume(f.ctx, byAdmin))} {
			if reason(err) != "the disk is full" && !errors.Is(err, ErrConflict) {
				t.Errorf("%s gave %v", name, err)
			}
		}
	}
	f.fillDisk(filler)
	if _, err := f.Status(f.ctx, standing.ID); reason(err) != "the disk is full" {
		t.Errorf("a status that permits gave %v", err)
	}
	if _, err := f.Remediation().Permitted(f.ctx, nil, "", 0); reason(err) != "the disk is full" {
		t.Errorf("the list of permissions gave %v", err)
	}
	refusesAll()

	// First in the running process, and then in one that starts on the full disk.
	for i, c := range stopped {
		f.ok(ignoring(f.BeginSession(f.ctx, SessionRequest{Name: "reviewer", Role: Reviewer, Lifetime: time.Hour})))
		f.fillDisk(filler)
		f.brake(c, fmt.Sprint("leaked-", i))
		refusesAll()
		if status, err := f.Status(f.ctx, c.ID); err != nil || status.State.Permits() {
			t.Errorf("a status that refuses gave %+v, %v", status, err)
		}
		f.ok(f.Close())
		f.fillDisk(filler)
		f = f.reopen()
	}

	f.ok(os.Remove(filler))
	f.ok(f.Ready(f.ctx))
	f.keeps([]*report.Receipt{standing.Receipt, f.certify().Receipt})
	if pieces, _ := os.ReadDir(filepath.Join(f.dir, "reserve")); len(pieces) != 16 {
		t.Errorf("the reserve has %d pieces", len(pieces))
	}
}

func TestBrakesWorkOnceTheLedgerItselfHasFilledTheDisk(t *testing.T) {
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	f := openFixture(t, disk, Options{})
	f.ok(ignoring(f.CreateToken(f.ctx, "leaked", Admin, 0)))
	c := f.allowed()
	var err error
	for i := 0; i < 2000 && err == nil; i++ {
		_, err = f.tryCertify()
	}
	if reason(err) != "the disk is full" || f.Ready(f.ctx) == nil {
		t.Fatalf("certify gave %v, and ready %v", err, f.Ready(f.ctx))
	}
	f.brake(c, "leaked")
	for range 30 {
		f.ok(ignoring(f.Halt(f.ctx, byAdmin)))
	}
	f.reopen().keeps([]*report.Receipt{c.Receipt})
}

func TestReadOnlyCopies(t *testing.T) {
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	live := newFixture(t)
	c := live.allowed()
	// The copies of a running ledger have their last commits in the write-ahead log, as after a kill.
	live.shell(`mkdir "$1/killed"; cp -r ledger.db* keys checkpoint "$1/killed"; cp -r "$1/killed" "$1/no-index"; rm "$1/no-index/ledger.db-shm"; cp -r "$2" "$1/released"`, disk, releasedDirectory(t))
	live.ok(ignoring(live.Backup(live.ctx, filepath.Join(disk, "backup"))))
	mounted := filepath.Join(disk, "mounted")
	live.ok(errors.Join(os.Mkdir(mounted, 0o700), syscall.Mount(live.dir, mounted, "", syscall.MS_BIND, "")))
	live.ok(live.Close())
	for _, dir := range []string{disk, mounted} {
		live.ok(syscall.Mount("", dir, "", syscall.MS_REMOUNT|syscall.MS_BIND|syscall.MS_RDONLY|syscall.MS_NOSUID|syscall.MS_NODEV, ""))
	}
	defer syscall.Unmount(mounted, syscall.MNT_DETACH)

	for _, name := range []string{"killed", "no-index", "released", "backup", "mounted"} {
		t.Run(name, func(t *testing.T) {
			f := openFixture(t, filepath.Join(disk, name), Options{MustExist: true})
			entries := f.check().Entries
			f.ok(ignoring(f.Export(f.ctx, io.Discard, ExportOptions{Evidence: true})))
			if summary, err := f.Backup(f.ctx, filepath.Join(t.TempDir(), "copy")); err != nil || summary.Entries != entries {
				t.Errorf("the backup gave %+v, %v", summary, err)
			}
			if _, err := f.Halt(f.ctx, byAdmin); reason(err) != "the data directory is read-only" {
				t.Errorf("a write gave %v", err)
			}
			if name != "released" {
				f.keeps([]*report.Receipt{c.Receipt})
				if _, err := f.Status(f.ctx, c.ID); err == nil {
					t.Error("a copy signed a status that permits")
				}
			}
		})
	}

	f := openFixture(t, mounted, Options{MustExist: true})
	live.reopen().certify()
	if _, err := f.Checkpoint(f.ctx); !strings.Contains(reason(err), "changed while it was open") {
		t.Errorf("reading without locks beside a writer gave %v", err)
	}
}

// Another program takes every byte that comes free, while people go on with their work.
func TestNothingElseUsesUpTheRoomForAHalt(t *testing.T) {
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	f, filler := openFixture(t, filepath.Join(disk, "data"), Options{}), filepath.Join(disk, "filler")
	f.ok(ignoring(f.CreateToken(f.ctx, "leaked", Admin, 0)))
	var allowed []*Certified
	for range reserve.Pieces + 2 {
		allowed = append(allowed, f.allowed())
	}
	for range reserve.Pieces + 2 { // Commands that only read.
		f.fillDisk(filler)
		f.ok(f.Close())
		f.fillDisk(filler)
		f = f.reopen()
	}
	overridden := 0
	for _, c := range allowed {
		f.fillDisk(filler)
		if _, err := f.Review(f.ctx, ReviewRequest{ID: c.ID, Act: report.Override, Details: byAdmin}); err == nil {
			overridden++
		}
		f.fillDisk(filler)
		f.BeginSession(f.ctx, SessionRequest{Name: "reviewer", Role: Reviewer, Lifetime: time.Hour}) // It too may find no room.
	}
	if overridden < (reserve.Pieces-reserve.Vital)/2 || overridden == len(allowed) {
		t.Errorf("%d of %d overrides found room", overridden, len(allowed))
	}
	f.fillDisk(filler)
	f.ok(f.RevokeToken(f.ctx, "leaked"))
	f.fillDisk(filler)
	f.ok(ignoring(f.Halt(f.ctx, byAdmin)))
}
