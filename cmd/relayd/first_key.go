package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const adminKeyFile = "admin.key"

// firstKey returns the key that was given or else the one in the data directory, with its file. The first
// start makes it.
func firstKey(given, dataDir string) (key, file string, err error) {
	if given = strings.TrimSpace(given); given != "" {
		return given, "", nil
	}
	if file, err = filepath.Abs(filepath.Join(dataDir, adminKeyFile)); err != nil {
		return "", "", err
	}
	stored, err := os.ReadFile(file)
	if key = strings.TrimSpace(string(stored)); key == "" && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		key = "relayd_" + strings.ToLower(rand.Text())
		err = os.WriteFile(file, []byte(key+"\n"), 0o600)
	}
	if err != nil {
		return "", "", fmt.Errorf("keep the first key: %w; or set RELAYD_ADMIN_KEY", err)
	}
	return key, file, nil
}
