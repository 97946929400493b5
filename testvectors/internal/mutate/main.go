// Mutate measures how tightly a corpus holds a method. It changes each number and
// string in some packages, one at a time, and replays the corpus. From the
// module's root:
//
//	go run ./testvectors/internal/mutate -corpus testvectors/da-gc-1 ./engine ./certs
//
// It prints each mutant's fate, its place and change, and the case that killed
// it. The source is not touched: one build, through an overlay, holds them all.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"

	"github.com/slicecert/slicecert/testvectors/internal/corpus"
)

func main() {
	dir := flag.String("corpus", "", "the corpus's `folder`")
	only := flag.String("only", "", "try only the mutants whose place and change match this `regexp`")
	flag.Parse()
	if err := run(*dir, *only, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(dir, only string, folders []string) error {
	if dir == "" || len(folders) == 0 {
		return errors.New("usage: mutate -corpus FOLDER [-only REGEXP] PACKAGES")
	}
	wanted, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	c, err := corpus.Open(dir)
	if err != nil {
		return err
	}
	p, err := load(folders)
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	m := newMutator(p)
	binary, err := build(m, scratch)
	if err != nil {
		return err
	}
	b, err := newBench(binary, c)
	if err != nil {
		return err
	}
	fates := map[string]int{}
	for _, mutant := range m.mutants {
		if !mutant.compiles || !wanted.MatchString(mutant.name) {
			continue
		}
		fate, by, err := b.try(mutant)
		if err != nil {
			return err
		}
		fates[fate]++
		fmt.Printf("%s\t%s\t%s\n", fate, mutant.name, by)
	}
	fmt.Printf("%d killed, %d hung, %d survived, %d unreached\n", fates["killed"], fates["hung"], fates["survived"], fates["unreached"])
	return nil
}
