// Package cluster tests several slicecert processes on one PostgreSQL ledger and one broker.
package cluster

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/internal/pgtest"
	"github.com/slicecert/slicecert/audit/queue"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type cluster struct {
	t           *testing.T
	ctx         context.Context
	binary, dir string
	broker      *server.Server
	brokerPort  int
	urls        []string
	token       string
	window      []byte

	mu       sync.Mutex
	receipts []*report.Receipt
	// served and queued count the receipts that came each way.
	served, queued atomic.Int64
}

func (c *cluster) run(args ...string) string {
	cmd := exec.CommandContext(c.ctx, c.binary, args...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr, cmd.Env = c.dir, &stderr, append(os.Environ(), "SLICECERT_TOKEN="+c.token)
	out, err := cmd.Output()
	if err != nil {
		c.t.Fatalf("slicecert %s: %v\n%s%s", args[0], err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// spawn starts a process, and returns it with its output.
func (c *cluster) spawn(args ...string) (*os.Process, *bufio.Reader) {
	cmd := exec.Command(c.binary, args...)
	out := bufio.NewReader(must(cmd.StdoutPipe()))
	cmd.Dir = c.dir
	must(0, cmd.Start())
	c.t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return cmd.Process, out
}

func (c *cluster) startBroker() {
	c.broker = must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: c.brokerPort, JetStream: true, StoreDir: filepath.Join(c.dir, "nats"), NoSigs: true}))
	if c.broker.Start(); !c.broker.ReadyForConnections(time.Minute) {
		c.t.Fatal("the broker did not start")
	}
	c.brokerPort = c.broker.Addr().(*net.TCPAddr).Port
}

func (c *cluster) stopBroker() {
	c.broker.Shutdown()
	c.broker.WaitForShutdown()
}

// post tries the replicas in turn, under one key, until one gives a receipt.
func (c *cluster) post(key string, first int) (*report.Receipt, error) {
	for try := first; c.ctx.Err() == nil; try++ {
		r := must(http.NewRequestWithContext(c.ctx, "POST", c.urls[try%len(c.urls)]+"/v1/attributions", bytes.NewReader(c.window)))
		r.Header = http.Header{"Authorization": {"Bearer " + c.token}, "Idempotency-Key": {key}}
		if response, err := http.DefaultClient.Do(r); err == nil {
			var reply struct{ Receipt *report.Receipt }
			err = json.NewDecoder(response.Body).Decode(&reply)
			if response.Body.Close(); err == nil && response.StatusCode == http.StatusCreated {
				return reply.Receipt, nil
			} else if response.StatusCode/100 == 4 {
				return nil, fmt.Errorf("status %d", response.StatusCode)
			}
		}
		time.Sleep(20 * time.Millisecond)
	}
	return nil, c.ctx.Err()
}

func (c *cluster) submit(q *queue.Queue, id string) (*report.Receipt, error) {
	for c.ctx.Err() == nil && q.Submit(context.Background(), id, c.window, "") != nil {
		time.Sleep(20 * time.Millisecond)
	}
	return q.Await(c.ctx, id)
}

// load certifies windows one after another until it is stopped, or has done a thousand.
func (c *cluster) load(stop *atomic.Bool, count *atomic.Int64, certify func(n int) (*report.Receipt, error)) {
	for n := 0; n < 1000 && !stop.Load(); n++ {
		receipt, err := certify(n)
		if err != nil {
			c.t.Error(err)
			return
		}
		c.mu.Lock()
		c.receipts = append(c.receipts, receipt)
		c.mu.Unlock()
		count.Add(1)
		time.Sleep(40 * time.Millisecond)
	}
}

// progress waits until more receipts have come both ways.
func (c *cluster) progress(after string) {
	for served, queued := c.served.Load()+10, c.queued.Load()+10; c.served.Load() < served || c.queued.Load() < queued; time.Sleep(10 * time.Millisecond) {
		if c.ctx.Err() != nil || c.t.Failed() {
			c.t.Errorf("no progress after %s", after)
			return
		}
	}
}

func TestThreeReplicasKeepOneLogThroughFaults(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command, and runs it many times")
	}
	database := pgtest.Start(t)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	c := &cluster{t: t, ctx: ctx, dir: t.TempDir(), brokerPort: -1}
	c.binary, c.window = filepath.Join(c.dir, "slicecert"), must(json.Marshal(must(simulate.Run(simulate.Config{Slices: 5}, 1)).Window))
	must(exec.Command("go", "build", "-o", c.binary, "../../../cmd/slicecert").Output())
	c.run("migrate", "--data", "0", "--to", database.NewDatabase())
	c.token = c.run("token", "create", "load", "--role", "admin", "--data", "0")
	must(0, os.WriteFile(filepath.Join(c.dir, "trust.json"), []byte(c.run("trust", "--data", "0")), 0o600))
	c.startBroker()
	t.Cleanup(c.stopBroker)

	// Each replica has a directory of its own, as it would on its own machine.
	var doomed []*os.Process
	for _, replica := range []string{"a", "b", "c"} {
		must(exec.Command("cp", "-a", filepath.Join(c.dir, "0"), filepath.Join(c.dir, replica)).Output())
		service, out := c.spawn("serve", "--data", replica, "--listen", "127.0.0.1:0")
		worker, _ := c.spawn("worker", "--data", replica, "--nats", c.broker.ClientURL(), "--redelivery", "2s")
		c.urls, doomed = append(c.urls, strings.Fields(must(out.ReadString('\n')))[2]), []*os.Process{service, worker}
	}
	conn := must(nats.Connect(c.broker.ClientURL(), nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond)))
	defer conn.Close()
	q := must(queue.Open(ctx, conn))

	var stop atomic.Bool
	var clients sync.WaitGroup
	for client := range 3 {
		clients.Go(func() {
			c.load(&stop, &c.served, func(n int) (*report.Receipt, error) { return c.post(fmt.Sprint(client, "-", n), client) })
		})
		clients.Go(func() {
			c.load(&stop, &c.queued, func(n int) (*report.Receipt, error) { return c.submit(q, fmt.Sprint(client, "-", n)) })
		})
	}
	c.progress("the start")
	c.run("audit", c.urls[2], "--trust", "trust.json", "--state", "audit")
	for _, process := range doomed {
		must(0, process.Kill())
	}
	c.progress("killing a replica")
	database.Crash()
	c.progress("crashing the database")
	c.stopBroker()
	c.startBroker()
	c.progress("restarting the broker")
	stop.Store(true)
	clients.Wait()

	c.run("audit", c.urls[0], "--trust", "trust.json", "--state", "audit", "--replay")
	c.checkEachIsLoggedOnce()
	must(0, os.WriteFile(filepath.Join(c.dir, "window.json"), c.window, 0o600))
	must(0, os.WriteFile(filepath.Join(c.dir, "receipt.json"), []byte(c.run("submit", "window.json", "--nats", c.broker.ClientURL())), 0o600))
	c.run("verify", "receipt.json", "--trust", "trust.json")
}

func (c *cluster) checkEachIsLoggedOnce() {
	ledger := must(audit.Open(c.ctx, filepath.Join(c.dir, "0"), audit.Options{MustExist: true}))
	defer ledger.Close()
	trust, ids := must(ledger.Trust(c.ctx)), map[string]bool{}
	var checkpoints []string
	for _, receipt := range c.receipts {
		id := must(verify.Receipt(receipt, trust)).Report.ID
		if ids[id] = true; *must(ledger.Get(c.ctx, id)).Receipt != *receipt {
			c.t.Errorf("the report %s was acknowledged, and has changed", id)
		}
		checkpoints = append(checkpoints, must(report.ParseProof(receipt.Proof)).Checkpoint)
	}
	logged := must(ledger.Check(c.ctx, audit.CheckOptions{Checkpoints: checkpoints})).Types[report.TypeReport]
	if c.t.Logf("%d receipts by REST, %d by the queue", c.served.Load(), c.queued.Load()); int(logged) != len(c.receipts) || len(ids) != len(c.receipts) {
		c.t.Errorf("%d windows were acknowledged, with %d IDs, and %d logged", len(c.receipts), len(ids), logged)
	}
}
