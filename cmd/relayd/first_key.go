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
		err = writePrivate(file, key+"\n")
	}
	if err != nil {
		return "", "", fmt.Errorf("keep the first key: %w; or set RELAYD_ADMIN_KEY", err)
	}
	return key, file, nil
}

// writePrivate replaces a file whole, with mode 0600 whatever mode it had. A part of a key would be a weak key.
func writePrivate(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return os.Rename(file.Name(), path)
}
