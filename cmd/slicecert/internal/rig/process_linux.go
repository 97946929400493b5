package rig

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

const sliceJob, scratchJob = "slice", "scratch"

// A process is a child that runs [Child].
type process struct {
	cmd    *exec.Cmd
	orders io.WriteCloser
	says   *bufio.Reader
	stderr bytes.Buffer
}

// spawn starts this same program with the arguments that lead to [Child], and a job.
func spawn(command []string, job string, attr *syscall.SysProcAttr, files ...*os.File) (*process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	p := &process{cmd: exec.Command(self, command...)}
	p.cmd.Args, p.cmd.Env = append(p.cmd.Args, job), append(os.Environ(), "GOMAXPROCS=1")
	p.cmd.SysProcAttr, p.cmd.ExtraFiles, p.cmd.Stderr = attr, files, &p.stderr
	if p.orders, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	out, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.says = bufio.NewReader(out)
	return p, p.cmd.Start()
}

func (p *process) tell(order any) error { return json.NewEncoder(p.orders).Encode(order) }

// ready waits for the child's one line.
func (p *process) ready() (string, error) {
	line, err := p.says.ReadString('\n')
	if err != nil {
		p.kill()
		return "", fmt.Errorf("a child process did not start (%v): %s", p.cmd.ProcessState, bytes.TrimSpace(p.stderr.Bytes()))
	}
	return strings.TrimSuffix(line, "\n"), nil
}

// kill ends the child, stopped or not, and waits for it.
func (p *process) kill() {
	p.cmd.Process.Kill()
	p.cmd.Wait()
}

// Scratch returns a temporary folder. A child process makes it, and removes it when remove is
// called or this process ends, even by SIGKILL. command is as for [Start].
func Scratch(command []string) (dir string, remove func() error, err error) {
	// In a group of its own, it outlives a signal to this one's.
	p, err := spawn(command, scratchJob, &syscall.SysProcAttr{Setpgid: true})
	if err == nil {
		dir, err = p.ready()
	}
	return dir, func() error {
		if p.orders.Close(); p.cmd.Wait() != nil {
			return os.RemoveAll(dir)
		}
		return nil
	}, err
}

func keepScratch() error {
	dir, err := os.MkdirTemp("", "slicecert-demo-")
	if err != nil {
		return err
	}
	fmt.Println(dir)
	_, err = io.Copy(io.Discard, os.Stdin)
	return errors.Join(err, os.RemoveAll(dir))
}
