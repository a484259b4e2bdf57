package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func syncCommands() []*cobra.Command {
	return []*cobra.Command{newSendCommand(), newRejectedCommand(), newReconcileCommand(), newVerifyCommand()}
}

// An eventFile is a file or standard input. Reading it moves a progress bar, if there is a terminal.
type eventFile struct {
	io.Reader
	name string
	file *os.File // nil for standard input
	bar  *progressbar.ProgressBar
}

func oneEventFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("give one file of events, or - for standard input; see %s --help", cmd.CommandPath())
	}
	return nil
}

func openEventFile(cmd *cobra.Command, path string) (*eventFile, error) {
	f, size := &eventFile{Reader: cmd.InOrStdin(), name: "stdin"}, int64(-1)
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		info, err := file.Stat()
		if err == nil && info.IsDir() {
			err = fmt.Errorf("%s is a folder; give a file of events", path)
		}
		if err != nil {
			return nil, errors.Join(err, file.Close())
		}
		if f.Reader, f.name, f.file = file, path, file; info.Size() > 0 {
			size = info.Size()
		}
	}
	if screen, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(screen.Fd())) {
		f.bar = progressbar.NewOptions64(size, progressbar.OptionSetWriter(screen), progressbar.OptionSetDescription(f.name),
			progressbar.OptionShowBytes(true), progressbar.OptionShowCount(), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
		f.Reader = io.TeeReader(f.Reader, progress{f.bar})
	}
	return f, nil
}

// progress drops the bar's errors, such as that a file grew while it was read.
type progress struct{ bar *progressbar.ProgressBar }

func (p progress) Write(b []byte) (int, error) {
	_ = p.bar.Add(len(b))
	return len(b), nil
}

// clearBar makes room for a line of output. The bar comes back by itself.
func (f *eventFile) clearBar() {
	if f.bar != nil {
		_ = f.bar.Clear()
	}
}

func (f *eventFile) close() {
	if f.clearBar(); f.file != nil {
		_ = f.file.Close() // it was only read
	}
}

// plain quotes text from an event if it could move the cursor or pass for another line.
func plain(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

func tupleText(t *relaydv1.Tuple) string {
	text := t.GetResource() + "#" + t.GetRelation() + "@" + t.GetSubject()
	if t.GetSubjectRelation() != "" {
		text += "#" + t.GetSubjectRelation()
	}
	if t.GetCaveat() != nil {
		text += " with " + t.GetCaveat().GetName()
	}
	if t.GetExpiresAt() != nil {
		text += " until " + t.GetExpiresAt().AsTime().Format(time.RFC3339)
	}
	return plain(text)
}

// counted spells a count with its noun.
func counted[N int | int32](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
