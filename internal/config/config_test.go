package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/relayd/relayd/internal/config"
)

type settings struct {
	dir   string
	packs []string
	wait  time.Duration
	demo  bool
}

func load(text string, args ...string) (s settings, err error) {
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	flags.StringVar(&s.dir, "data-dir", "default", "")
	flags.StringArrayVar(&s.packs, "pack", nil, "")
	flags.DurationVar(&s.wait, "wait", 0, "")
	flags.BoolVar(&s.demo, "demo", false, "")
	if err := flags.Parse(args); err != nil {
		return s, err
	}
	file, err := config.Parse("relayd.yaml", []byte(text))
	if err == nil {
		err = config.FlagFields(flags).Read(file)
	}
	return s, err
}

const sample = "# é\ndata-dir: 007\npack:\n  - sites\n  - a,b\nwait: 2s\ndemo: yes\n"

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	require.NoError(t, err)
	for _, text := range []string{sample, utf16, "\ufeff" + sample, strings.ReplaceAll(sample, "\n", "\r\n\r\n"), "---\n" + sample + "---\n"} {
		s, err := load(text)
		require.NoError(t, err)
		require.Equal(t, settings{dir: "007", packs: []string{"sites", "a,b"}, wait: 2 * time.Second, demo: true}, s)
	}
	s, err := load("# nothing yet\n")
	require.NoError(t, err)
	require.Equal(t, settings{dir: "default"}, s)
}

func TestAFlagThatIsSetOutranksTheFile(t *testing.T) {
	s, err := load("data-dir: ${RELAYD_TEST_UNSET}\npack: sites\ndemo: true\nwait: 1s", "--data-dir=mine", "--pack=rooms", "--demo=false")
	require.NoError(t, err)
	require.Equal(t, settings{dir: "mine", packs: []string{"rooms"}, wait: time.Second}, s)
}

func TestValuesComeFromVariablesAndFilesAndAreNotReadAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, []byte("\ufeffs3 cret\r\n"), 0o600))
	t.Setenv("RELAYD_TEST_WORD", "a: [${HOME}\n#")
	s, err := load("data-dir: <${RELAYD_TEST_WORD}|${file:" + path + "}|$${kept}|$5>")
	require.NoError(t, err)
	require.Equal(t, "<a: [${HOME}\n#|s3 cret|${kept}|$5>", s.dir)
}

func TestMistakesNameTheirLine(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "empty")
	require.NoError(t, os.WriteFile(empty, []byte("\n"), 0o600))
	for text, want := range map[string]string{
		"\ndata_dir: x":                     `:2: unknown key "data_dir"; write "data-dir"`,
		"--data-dir: x":                     `:1: unknown key "--data-dir"; write "data-dir"`,
		"colour: red":                       `:1: unknown key "colour"; the keys here are data-dir, demo, pack, wait`,
		"demo: true\ndemo: false":           ":2: demo: is given on line 1 already",
		"demo: perhaps":                     ":1: demo: want true or false",
		"\n\nwait: 5":                       ":3: wait: invalid argument",
		"data-dir:":                         ":1: data-dir: has no value",
		"data-dir: [a, b]":                  ":1: data-dir: want a single value",
		"data-dir: !secret name":            ":1: data-dir: YAML reads a leading ! as a tag",
		"pack: []":                          ":1: pack: cannot be empty",
		"pack:\n  - a\n  - {b: c}":          ":3: pack: want a single value",
		"pack:\n\t- a":                      ":2: the line is indented with a tab",
		"demo: true\npack: [a\n":            "did not find expected",
		"demo: true\n---\nwait: 1s":         ":2: the file must be one YAML document",
		"demo:\u00a0true\nwait: 1s":         ":1: the line has a no-break space",
		"```yaml\ndemo: true\n```":          ":1: the line is a Markdown fence",
		"data-dir=x":                        ":1: want lines of the form key: value",
		"demo: true\ndata-dir: caf\xe9":     ": line 2 is not UTF-8",
		"data-dir: ${RELAYD_TEST_UNSET}":    ":1: data-dir: the variable RELAYD_TEST_UNSET is not set",
		"data-dir: ${A:-default}":           ":1: data-dir: want ${NAME} or ${file:PATH}",
		"data-dir: ${OPEN":                  ":1: data-dir: want ${NAME} or ${file:PATH}",
		"data-dir: ${file:" + empty + "}":   "is empty",
		"data-dir: ${file:" + empty + "no}": "no such file",
	} {
		_, err := load(text)
		require.ErrorContains(t, err, want, text)
		require.True(t, strings.HasPrefix(err.Error(), "relayd.yaml:"), err)
	}
}
