package packtest

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/relayd/relayd/internal/textfile"
	"github.com/relayd/relayd/internal/yamlfile"
	"github.com/relayd/relayd/schema"
)

// Find reads the tests of a built-in pack, of a pack's folder, or of one file. A file is a SpiceDB
// validation file, or scenarios of the pack that it lies in.
func Find(target string) ([]Test, error) {
	if info, err := os.Stat(target); err == nil && !info.IsDir() && !slices.Contains(schema.BuiltIn(), target) {
		return findInFile(target)
	}
	suite, err := loadSuite(target)
	if err != nil {
		return nil, err
	}
	return suite.Tests()
}

func loadSuite(nameOrDir string) (*Suite, error) {
	pack, err := schema.Load(nameOrDir)
	if err != nil {
		return nil, err
	}
	return NewSuite(pack)
}

func findInFile(file string) ([]Test, error) {
	if !slices.Contains(testExtensions, filepath.Ext(file)) {
		return nil, fmt.Errorf("%s is not a YAML file; to test a pack, name its folder", file)
	}
	f, err := readFile(file)
	if err != nil {
		return nil, err
	}
	documents, err := f.Documents()
	if err != nil {
		return nil, err
	}
	dir, inPack, packErr := packOf(file)
	if len(documents) == 1 && hasKey(documents[0], validationKeys...) {
		test, err := readValidation(f, func(name string) (yamlfile.File, error) {
			switch {
			case filepath.IsAbs(name):
				return readFile(name)
			case name != "":
				return readFile(filepath.Join(filepath.Dir(file), name))
			case packErr != nil:
				return yamlfile.File{}, packErr
			}
			return readFile(filepath.Join(dir, schema.SchemaFile))
		})
		return []Test{test}, err
	}
	if packErr != nil {
		return nil, fmt.Errorf("%s: %w", file, packErr)
	}
	// The separator keeps a folder from being taken for the built-in pack of its name.
	suite, err := loadSuite(dir + string(filepath.Separator))
	if err != nil {
		return nil, err
	}
	var tests []Test
	if !slices.Contains(otherYAML, inPack) {
		tests, err = suite.TestsIn(inPack)
	}
	if err == nil && len(tests) == 0 {
		err = fmt.Errorf("%s has no scenarios; to test a whole pack, name its folder", file)
	}
	return tests, err
}

// packOf finds the nearest folder above a file that has a schema.zed, and the file's path in it.
func packOf(file string) (dir, inPack string, err error) {
	absolute, err := filepath.Abs(file)
	if err != nil {
		return "", "", err
	}
	dir, inPack = filepath.Dir(file), filepath.Base(absolute)
	for above := filepath.Dir(absolute); ; above = filepath.Dir(above) {
		if _, err := os.Stat(filepath.Join(above, schema.SchemaFile)); err == nil {
			return dir, inPack, nil
		}
		if above == filepath.Dir(above) {
			return "", "", errors.New("no folder above it has a " + schema.SchemaFile)
		}
		dir, inPack = filepath.Join(dir, ".."), filepath.Base(above)+"/"+inPack
	}
}

func readFile(name string) (yamlfile.File, error) {
	raw, err := os.ReadFile(name)
	if err != nil {
		return yamlfile.File{}, err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return yamlfile.File{}, fmt.Errorf("%s: %w", name, err)
	}
	return yamlfile.File{Name: name, Text: text}, nil
}
