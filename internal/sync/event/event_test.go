package event_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/relayd/relayd/internal/sync/event"
)

const sample = `{"specversion":"1.0","source":"app","id":"7","type":"doc.shared","time":"2026-01-02T10:00:00Z","data":{"id":"Zoë \"}\"","n":[1,2.5]}}`

func TestAnUnreadableEventStillGivesItsNames(t *testing.T) {
	for name, raw := range map[string]string{
		"cut short":      sample[:len(sample)-5],
		"a repeated key": strings.Replace(sample, `"n"`, `"id"`, 1),
		"not UTF-8":      strings.Replace(sample, "ë", "\xeb", 1),
		"half a pair":    strings.Replace(sample, "ë", `\ud800`, 1),
	} {
		d := event.Parse([]byte(raw))
		require.Error(t, d.Err, name)
		require.Equal(t, event.Event{ID: "7", Source: "app", Type: "doc.shared"}, d.Event, name)
	}
}

func TestARoundedDoubleIsNoIntegerWhenItIsReadAgain(t *testing.T) {
	d := event.New(map[string]any{"specversion": "1.0", "source": "a", "id": "1", "type": "t", "data": []any{float64(1 << 53), 3.0, int64(1<<53 + 1)}})
	require.NoError(t, d.Err)
	require.Equal(t, d.Event.Data, event.Parse(d.Raw).Event.Data)
}

func TestContentIgnoresSpellingAndTracing(t *testing.T) {
	content := func(from, to string) [16]byte {
		d := event.Parse([]byte(strings.Replace(sample, from, to, 1)))
		require.NoError(t, d.Err)
		return d.Event.Content()
	}
	require.Equal(t, content("", ""), content("T10:00:00Z", " 11:00:00.000+01:00"))
	require.Equal(t, content("", ""), content(`"data"`, `"traceparent":"00-ab","data"`))
	require.NotEqual(t, content("", ""), content("2.5", "2.6"))
}

// split gives each record as its line and its ID, or ! if it is not valid, and then the error.
func split(r io.Reader) (got []string) {
	for record, err := range event.Records(r) {
		if err != nil {
			return append(got, err.Error())
		}
		d := event.Parse(record.Raw)
		if d.Err != nil {
			d.Event.ID = "!"
		}
		got = append(got, fmt.Sprint(record.Line, ":", d.Event.ID))
	}
	return got
}

func TestRecords(t *testing.T) {
	pretty := strings.NewReplacer(`,"`, ",\n  \"", `]}}`, "]}\n}").Replace(sample)
	utf16 := func(bom unicode.BOMPolicy) string {
		text, err := unicode.UTF16(unicode.LittleEndian, bom).NewEncoder().String(sample + "\r\n" + sample)
		require.NoError(t, err)
		return text
	}
	for name, c := range map[string]struct{ text, want string }{
		"nothing":              {" \r\n", ""},
		"lines":                {"E\nE\n", "1:7 2:7"},
		"Windows":              {"\ufeffE\r\n\r\n \t\r\nE\r\n\x1a", "1:7 4:7"},
		"old Mac":              {"E\rE", "1:7 2:7"},
		"joined files":         {"\ufeffE\n\ufeffEE", "1:7 2:7 2:7"},
		"commas":               {"E,\nE,\n", "1:7 2:7"},
		"UTF-16":               {utf16(unicode.UseBOM), "1:7 2:7"},
		"UTF-16 with no mark":  {utf16(unicode.IgnoreBOM), "line 1: it has NUL bytes, as UTF-32 does, or UTF-16 with no byte-order mark; save it as UTF-8"},
		"indented":             {pretty + "\n" + pretty, "1:7 9:7"},
		"an array":             {"[E,E]", "1:7 1:7"},
		"an indented array":    {"[\n" + pretty + ",\n 5,\n" + pretty + "\n]\n[]", "2:7 10:! 11:7"},
		"a title":              {"Exported \"today {\nE", "1:! 2:7"},
		"a missing brace":      {sample[:len(sample)-1] + "\nE", "1:! 2:7"},
		"a missing quote":      {`{"id":"7` + "\n E", "1:! 2:7"},
		"a brace too many":     {strings.Replace(sample, `,"time"`, `},"time"`, 1) + "\nE", "1:! 2:7"},
		"an array cut between": {"[E,\nE", "1:7 2:7 line 2: the array that starts on line 1 does not end; the file may be cut short"},
		"an array cut within":  {"[E,\n{\"id\":", "1:7 line 2: the event lacks a quote or a bracket, or the file is cut short"},
	} {
		text := c.text
		if !strings.HasPrefix(name, "UTF-16") {
			text = strings.NewReplacer("Exported", "Exported", "E", sample).Replace(text)
		}
		require.Equal(t, c.want, strings.Join(split(iotest.OneByteReader(strings.NewReader(text))), " "), name)
	}
}

func TestAFailedReadIsNotTheEndOfTheFile(t *testing.T) {
	broken := io.MultiReader(strings.NewReader(sample+"\n"), iotest.ErrReader(io.ErrUnexpectedEOF))
	require.Equal(t, []string{"1:7", "line 2: unexpected EOF"}, split(broken))
}

func FuzzBody(f *testing.F) {
	for _, body := range []string{sample, "[" + sample + ",1]", sample + "\n{\n" + sample, `{"id":1e400}`, "\xff\xfe{\x00}\x00"} {
		for _, media := range []string{"", "application/cloudevents+json", "application/cloudevents-batch+json", "application/x-ndjson", "text/plain"} {
			f.Add(media, "", []byte(body))
			f.Add(media, `"a%20b"`, []byte(body))
		}
	}
	f.Fuzz(func(t *testing.T, media, binaryID string, body []byte) {
		header := http.Header{"Content-Type": {media}}
		if binaryID != "" {
			header = http.Header{"Content-Type": {media}, "Ce-Specversion": {"1.0"}, "Ce-Source": {"a"}, "Ce-Type": {"t"}, "Ce-Id": {binaryID}}
		}
		deliveries, _ := event.FromHTTP(header, body)
		for _, d := range deliveries {
			if d.Err == nil {
				// A replay reads Raw, and must find the same event.
				again := event.Parse(d.Raw)
				require.NoError(t, again.Err)
				require.Equal(t, d.Event, again.Event)
			}
		}
	})
}

func FuzzFile(f *testing.F) {
	for _, text := range []string{sample + "\r\n" + sample, "[" + sample + ",\n{}]", "{\n\"a\":[\n]}x\n]", "\xfe\xff\x00{"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		line := 1
		for record, err := range event.Records(strings.NewReader(text)) {
			if err == nil {
				// relayd send counts on one result for each record, when it sends them as lines.
				require.NotEmpty(t, record.Raw)
				require.False(t, strings.ContainsAny(string(record.Raw), "\r\n"))
				require.GreaterOrEqual(t, record.Line, line)
				line = record.Line
			}
		}
	})
}
