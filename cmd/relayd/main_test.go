package main

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain lets the scripts under testdata run this test binary as relayd.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"relayd": func() { os.Exit(run()) }})
}
