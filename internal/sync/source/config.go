package source

import (
	"context"
	"log/slog"
	"maps"
	"regexp"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/envelope"
)

const (
	defaultBatch = 1000
	maxBatch     = 10_000
)

// A Config is one checked entry under sources in the configuration file.
type Config struct {
	Name, Kind string

	envelope envelope.Envelope
	// shared says that other programs' events come this way too.
	shared bool
	// A source has one of these two.
	connect func(context.Context, *slog.Logger) (reader, error)
	webhook *webhookConfig
}

// A kind reads its own keys, beside the common ones, and sets its defaults in c.
type kind func(c *Config, v config.Value, common config.Fields) error

var kinds = map[string]kind{"outbox": configureOutbox, "nats": configureNATS, "kafka": configureKafka, "webhook": configureWebhook}

var sourceName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$`)

// Read reads the sources section, which maps names to settings. It connects to nothing.
func Read(section config.Value) ([]Config, error) {
	var configs []Config
	err := section.Each(func(name string, v config.Value) error {
		if !sourceName.MatchString(name) {
			return v.Errorf("a source's name has up to 63 letters, digits, - and _")
		}
		c, err := readOne(name, v)
		configs = append(configs, c)
		return err
	})
	if err != nil {
		return nil, err
	}
	return configs, nil
}

func readOne(name string, v config.Value) (Config, error) {
	c := Config{Name: name}
	common := config.Fields{
		"kind":   config.OneOf(&c.Kind, "outbox", "nats", "kafka", "webhook"),
		"shared": config.Bool(&c.shared),
		"envelope": func(v config.Value) (err error) {
			c.envelope, err = envelope.Read(v)
			return err
		},
	}
	// The other keys and the defaults depend on the common ones, which are read again over those defaults.
	err := v.Each(func(key string, value config.Value) error {
		if read, isCommon := common[key]; isCommon {
			return read(value)
		}
		return nil
	})
	if err != nil {
		return c, err
	}
	if c.Kind == "" {
		return c, v.Errorf(`"kind" is required: outbox, nats, kafka or webhook`)
	}
	err = kinds[c.Kind](&c, v, common)
	return c, err
}

func join(common, own config.Fields) config.Fields {
	maps.Copy(own, common)
	return own
}
