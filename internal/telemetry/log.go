// Package telemetry sets up a server's logs and traces. Nothing leaves the process unless a flag says where to.
package telemetry

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/pflag"
)

// LogOptions configure the log.
type LogOptions struct {
	Level, Format string
}

// Flags declares the options as flags.
func (o *LogOptions) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Level, "log-level", "info", "lowest `level` to log: debug (every call), info, warn or error")
	flags.StringVar(&o.Format, "log-format", "text", "`format` of the log: text or json")
}

// Open returns a logger that writes to out.
func (o LogOptions) Open(out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(o.Level)) != nil {
		return nil, fmt.Errorf("--log-level is %q; want debug, info, warn or error", o.Level)
	}
	switch options := (&slog.HandlerOptions{Level: level}); o.Format {
	case "text":
		return slog.New(slog.NewTextHandler(out, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return nil, fmt.Errorf("--log-format is %q; want text or json", o.Format)
}
