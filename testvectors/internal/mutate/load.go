package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

// A program is the packages to mutate, with their types.
type program struct {
	fset  *token.FileSet
	files []*ast.File
	info  *types.Info
	// packages has those checked from source, so that a constant of one is the
	// same object in the next. The rest come from the compiler's export data.
	packages map[string]*types.Package
	compiled types.Importer
}

func (p *program) Import(path string) (*types.Package, error) {
	if pkg, ok := p.packages[path]; ok {
		return pkg, nil
	}
	return p.compiled.Import(path)
}

func load(folders []string) (*program, error) {
	listing, err := goCommand(append([]string{"list", "-deps", "-export", "-json=ImportPath,Dir,GoFiles,Export,DepOnly,Module"}, folders...)...)
	if err != nil {
		return nil, err
	}
	p := &program{fset: token.NewFileSet(), packages: map[string]*types.Package{}, info: &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
	}}
	exports := map[string]string{}
	p.compiled = importer.ForCompiler(p.fset, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	// A package is listed after those that it imports.
	for dec := json.NewDecoder(bytes.NewReader(listing)); dec.More(); {
		var pkg struct {
			ImportPath, Dir, Export string
			GoFiles                 []string
			DepOnly                 bool
			Module                  struct{ Main bool }
		}
		if err := dec.Decode(&pkg); err != nil {
			return nil, err
		}
		if !pkg.Module.Main {
			exports[pkg.ImportPath] = pkg.Export
			continue
		}
		var files []*ast.File
		for _, name := range pkg.GoFiles {
			file, err := parser.ParseFile(p.fset, filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution)
			if err != nil {
				return nil, err
			}
			files = append(files, file)
		}
		config := types.Config{Importer: p}
		if p.packages[pkg.ImportPath], err = config.Check(pkg.ImportPath, p.fset, files, p.info); err != nil {
			return nil, err
		}
		if !pkg.DepOnly {
			p.files = append(p.files, files...)
		}
	}
	return p, nil
}

func goCommand(args ...string) ([]byte, error) {
	cmd := exec.Command("go", args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", args[0], err)
	}
	return out, nil
}
