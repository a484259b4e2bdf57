package schema

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// starterDir is embedded with the built-in packs, but a level deeper than [BuiltIn] looks.
const starterDir = "starter/pack"

// Create writes a new pack to a folder that is empty or absent: a copy of a built-in pack or, if from is
// empty, a small one to build on.
func Create(dir, from string) error {
	source, err := fs.Sub(builtIn, starterDir)
	if from != "" {
		var pack *Pack
		if pack, err = Load(from); err == nil {
			source = pack.FS
		}
	}
	if err != nil {
		return err
	}
	switch entries, err := os.ReadDir(dir); {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case len(entries) > 0:
		return fmt.Errorf("%s is not empty; name a new folder", dir)
	case from != "" && inside(dir, from):
		return fmt.Errorf("%s is inside the pack that it would copy; name a folder beside it", dir)
	}
	return os.CopyFS(dir, source)
}

func inside(dir, pack string) bool {
	absoluteDir, dirErr := filepath.Abs(dir)
	absolutePack, packErr := filepath.Abs(pack)
	relative, err := filepath.Rel(absolutePack, absoluteDir)
	return errors.Join(dirErr, packErr, err) == nil && filepath.IsLocal(relative) && !slices.Contains(BuiltIn(), pack)
}
