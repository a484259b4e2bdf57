package node

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// DataDirFormat is the version of the data directory's layout: which files it has. Each database in it
// has a format of its own.
const DataDirFormat = 1

const formatFile = "format"

// checkFormat refuses a data directory that a newer relayd has laid out, and marks a new one.
func checkFormat(dir string) error {
	path := filepath.Join(dir, formatFile)
	raw, err := os.ReadFile(path)
	text := strings.TrimSpace(string(raw))
	// A crash or a full disk may have left the file empty.
	if errors.Is(err, fs.ErrNotExist) || err == nil && text == "" {
		return os.WriteFile(path, fmt.Appendln(nil, DataDirFormat), 0o600)
	}
	if err != nil {
		return err
	}
	switch format, err := strconv.Atoi(text); {
	case err != nil || format < 1:
		return fmt.Errorf("%s should hold the number of the data directory's format, and holds %.20q", path, text)
	case format > DataDirFormat:
		return fmt.Errorf("the format of the data directory %s is %d, and this relayd knows formats up to %d; run a newer relayd", dir, format, DataDirFormat)
	}
	return nil
}
