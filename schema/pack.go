// Package schema holds the built-in packs, and loads and composes packs.
//
// A pack is a folder. Its schema.zed is a complete SpiceDB schema, and the only file that it needs.
// This package serves the relayd command; applications use the client and gateway/relaydv1 packages.
package schema

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/textfile"
)

// The files of a pack.
const (
	SchemaFile = "schema.zed"
	EventsFile = "events.yaml"
	// ActionsFile declares the AuthZEN actions that are not permission names.
	ActionsFile = "actions.yaml"
	// DemoFile holds the events that --demo loads.
	DemoFile = "demo.ndjson"
	// AboutFile describes the pack to people.
	AboutFile = "pack.yaml"
	// MatrixFile holds the scenario of the access matrix, and the cells to expect.
	MatrixFile = "matrix.yaml"
	// TestsDir holds scenarios and SpiceDB validation files.
	TestsDir = "tests"
)

// definingFiles decide what a server does. The ledger keeps them, and a change in one is a change of packs.
var definingFiles = []string{SchemaFile, EventsFile, ActionsFile}

//go:embed */*
var builtIn embed.FS

// A Pack is a role model. Its JSON form is part of the stored format.
type Pack struct {
	Name string `json:"name"`
	// Dir is how messages name the pack's folder.
	Dir string `json:"dir"`
	// Files holds the text of the defining files that the pack has.
	Files map[string]string `json:"files"`
	// FS is the whole folder. It is nil for a pack that was read back from the ledger.
	FS fs.FS `json:"-"`
}

// BuiltIn lists the names of the packs in the binary.
func BuiltIn() []string {
	paths, _ := fs.Glob(builtIn, "*/"+SchemaFile) // the pattern is valid
	for i, path := range paths {
		paths[i] = strings.TrimSuffix(path, "/"+SchemaFile)
	}
	return paths
}

// Load reads a built-in pack by its name, or any pack by its folder. A folder that has the name of a
// built-in pack is written ./name.
func Load(nameOrDir string) (*Pack, error) {
	if slices.Contains(BuiltIn(), nameOrDir) {
		folder, err := fs.Sub(builtIn, nameOrDir)
		if err != nil {
			return nil, err
		}
		return Read(nameOrDir, nameOrDir, folder)
	}
	if info, err := os.Stat(nameOrDir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("pack %q is not a folder, and the built-in packs are %s", nameOrDir, strings.Join(BuiltIn(), ", "))
	}
	absolute, err := filepath.Abs(nameOrDir)
	if err != nil {
		return nil, err
	}
	return Read(filepath.Base(absolute), nameOrDir, os.DirFS(nameOrDir))
}

// LoadAll loads each of the packs or, given none, all that are built in.
func LoadAll(namesOrDirs []string) ([]*Pack, error) {
	if len(namesOrDirs) == 0 {
		namesOrDirs = BuiltIn()
	}
	packs := make([]*Pack, len(namesOrDirs))
	for i, nameOrDir := range namesOrDirs {
		var err error
		if packs[i], err = Load(nameOrDir); err != nil {
			return nil, err
		}
	}
	return packs, nil
}

// Read loads a pack from a folder.
func Read(name, dir string, folder fs.FS) (*Pack, error) {
	p := &Pack{Name: name, Dir: dir, Files: map[string]string{}, FS: folder}
	for _, file := range definingFiles {
		text, err := p.Text(file)
		if errors.Is(err, fs.ErrNotExist) && file != SchemaFile {
			// Passing over a misspelled rules file would reject every event, revocations too.
			if _, err := fs.Stat(folder, strings.Replace(file, ".yaml", ".yml", 1)); err == nil {
				return nil, fmt.Errorf("%s: the file's name must end in .yaml, not .yml", p.Path(file))
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		p.Files[file] = text
	}
	return p, nil
}

// Path is how messages name one of the pack's files.
func (p *Pack) Path(file string) string { return filepath.Join(p.Dir, file) }

// Text reads any file of the pack's folder. The error wraps [fs.ErrNotExist] if there is none.
func (p *Pack) Text(file string) (string, error) {
	if p.FS == nil {
		return "", fmt.Errorf("%s: %w", p.Path(file), fs.ErrNotExist)
	}
	raw, err := fs.ReadFile(p.FS, file)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	var text string
	if err == nil {
		text, err = textfile.Decode(raw)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", p.Path(file), err)
	}
	return text, nil
}
