// Package pgtest runs a real PostgreSQL server on loopback, for tests.
package pgtest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// A Server lasts as long as the test that started it.
type Server struct {
	t         testing.TB
	bin, dir  string
	port      int
	owner     *syscall.Credential
	databases atomic.Int64
}

// Start starts a server with its default, durable settings. It skips the test if PostgreSQL
// is not installed.
func Start(t testing.TB) *Server {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if path, err := exec.LookPath("initdb"); err == nil {
		found = append(found, path)
	} else if len(found) == 0 {
		t.Skip("PostgreSQL is not installed")
	}
	s := &Server{t: t, bin: filepath.Dir(found[len(found)-1])}
	var err error
	s.dir, err = os.MkdirTemp("", "slicecert-pg-")
	s.check(err)
	t.Cleanup(func() { os.RemoveAll(s.dir) })
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root.
		nobody, err := user.Lookup("nobody")
		s.check(err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		s.check(os.Chown(s.dir, uid, gid))
	}
	spare, err := net.Listen("tcp", "127.0.0.1:0")
	s.check(err)
	s.port = spare.Addr().(*net.TCPAddr).Port
	s.run("initdb", "--no-sync", "--auth=trust", "--username=test", "--encoding=UTF8", "--locale=C")
	spare.Close()
	s.start()
	t.Cleanup(s.kill)
	return s
}

func (s *Server) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *Server) run(program string, args ...string) {
	cmd := exec.Command(filepath.Join(s.bin, program), append(args, "--pgdata", filepath.Join(s.dir, "data"))...)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner}
	if out, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		s.t.Fatalf("%s: %v\n%s%s", program, err, out, log)
	}
}

func (s *Server) start() {
	s.run("pg_ctl", "start", "--wait", "--log", filepath.Join(s.dir, "log"), "--options", fmt.Sprintf("-h 127.0.0.1 -p %d -k %s", s.port, s.dir))
}

func (s *Server) kill() { s.run("pg_ctl", "stop", "--wait", "--mode=immediate") }

// Crash stops the server without a checkpoint, and starts it again through recovery.
func (s *Server) Crash() {
	s.kill()
	s.start()
}

// NewDatabase returns the URL of an empty schema, which is much quicker to make than a
// database and looks like one to the ledger.
func (s *Server) NewDatabase() string {
	name := fmt.Sprint("ledger", s.databases.Add(1))
	url := fmt.Sprintf("postgres://test@127.0.0.1:%d/postgres?sslmode=disable&search_path=%s", s.port, name)
	s.check(Exec(url, "CREATE SCHEMA "+name))
	return url
}

// Exec runs SQL in the database at url.
func Exec(url, statements string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statements)
	return err
}
