package event_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/sync/event"
)

// conformance reads a file of cloudevents/conformance.
func conformance(t *testing.T, name string) []byte {
	raw, err := os.ReadFile(filepath.Join("../../../../shared/data/cloudevents", name))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/data/cloudevents is not there")
	}
	require.NoError(t, err)
	return raw
}

func contentType(value string) http.Header { return http.Header{"Content-Type": {value}} }

func TestJSONFormatCases(t *testing.T) {
	for _, file := range []string{"valid-events", "invalid-events", "valid-batches", "invalid-batches"} {
		var suite struct {
			Tests []struct {
				ID, SampleID string
				Event, Batch json.RawMessage
			}
		}
		require.NoError(t, json.Unmarshal(conformance(t, "format-json/"+file+".json"), &suite))
		require.NotEmpty(t, suite.Tests)
		samples := map[string][16]byte{}
		for _, c := range suite.Tests {
			t.Run(c.ID, func(t *testing.T) {
				header, body := contentType("application/cloudevents+json"), c.Event
				if c.Batch != nil {
					header, body = contentType("application/cloudevents-batch+json"), c.Batch
				}
				deliveries, err := event.FromHTTP(header, body)
				require.NoError(t, err)
				failed := slices.ContainsFunc(deliveries, func(d event.Delivery) bool { return d.Err != nil })
				require.Equal(t, strings.HasPrefix(file, "invalid"), failed, "%+v", deliveries)
				if c.Batch != nil {
					var elements []json.RawMessage
					require.NoError(t, json.Unmarshal(c.Batch, &elements))
					require.Len(t, deliveries, len(elements))
				} else if !failed && c.SampleID != "" {
					if earlier, seen := samples[c.SampleID]; seen {
						require.Equal(t, earlier, deliveries[0].Event.Content(), "another spelling of %s", c.SampleID)
					}
					samples[c.SampleID] = deliveries[0].Event.Content()
				}
			})
		}
	}
}

func TestHTTPBindingScenarios(t *testing.T) {
	feature := regexp.MustCompile(`(?m)^ +`).ReplaceAllString(string(conformance(t, "features/http-protocol-binding.feature")), "")
	scenarios := strings.Split(feature, "Scenario Outline: ")[1:]
	require.Len(t, scenarios, 2)
	for _, outline := range scenarios {
		outline, examples, _ := strings.Cut(outline, "Examples:")
		for _, example := range regexp.MustCompile(`\| (\S+/.*?) *\|`).FindAllStringSubmatch(examples, -1) {
			title, scenario, _ := strings.Cut(strings.ReplaceAll(outline, "<contentType>", example[1]), "\n")
			t.Run(title, func(t *testing.T) {
				parts := strings.Split(scenario, "\"\"\"\n") // the request is part 1, the attributes 2 and the data 3
				head, body, _ := strings.Cut(parts[1], "\n\n")
				request, err := http.ReadRequest(bufio.NewReader(strings.NewReader(head + "\n\n")))
				require.NoError(t, err)
				deliveries, err := event.FromHTTP(request.Header, []byte(body))
				require.NoError(t, err)
				require.Len(t, deliveries, 1)
				require.NoError(t, deliveries[0].Err)

				attributes := map[string]any{}
				for _, row := range regexp.MustCompile(`\| +(\w+) +\| (.*?) *\|`).FindAllStringSubmatch(parts[2], -1)[1:] {
					attributes[row[1]] = row[2]
				}
				require.Equal(t, attributes, deliveries[0].Event.Attributes)
				data, err := event.EncodeJSON(deliveries[0].Event.Data)
				require.NoError(t, err)
				require.JSONEq(t, parts[3], string(data))
			})
		}
	}
}

func TestMinimumEventsInBinaryMode(t *testing.T) {
	documents := yaml.NewDecoder(bytes.NewReader(conformance(t, "yaml/v1.0/v1_minimum.yaml")))
	for count := 0; ; count++ {
		var c struct {
			Attributes map[string]string `yaml:"ContextAttributes"`
			Data       string            `yaml:"Data"`
		}
		err := documents.Decode(&c)
		if errors.Is(err, io.EOF) {
			require.Positive(t, count)
			return
		}
		require.NoError(t, err)
		header := contentType(c.Attributes["datacontenttype"])
		for _, name := range []string{"specversion", "type", "id", "source"} {
			header.Set("ce-"+name, c.Attributes[name])
		}
		deliveries, err := event.FromHTTP(header, []byte(c.Data))
		require.NoError(t, err)
		e := deliveries[0].Event
		require.NoError(t, deliveries[0].Err)
		require.Equal(t, []any{c.Attributes["id"], time.Time{}}, []any{e.ID, e.Time})
		var want any = c.Data
		if event.IsJSON(c.Attributes["datacontenttype"]) {
			require.NoError(t, json.Unmarshal([]byte(c.Data), &want))
		}
		require.Equal(t, want, e.Data)
	}
}
