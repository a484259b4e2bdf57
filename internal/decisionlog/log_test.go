package decisionlog

import (
	"bufio"
	"encoding/json"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

func TestAStuckWriterHoldsUpNobodyAndEveryRecordIsWrittenOrCounted(t *testing.T) {
	reader, writer := io.Pipe()
	log := Start(writer)
	const added = 5 * maxWaiting
	for range added {
		log.Add(Record{Method: "check", Question: wrapperspb.String("may I?"), Answer: wrapperspb.Bool(false)})
	}
	require.Positive(t, log.Dropped())

	go func() {
		log.Close(time.Minute)
		_ = writer.Close()
	}()
	written, dropped := 0, 0
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		var l struct {
			Question string
			Answer   *bool
			Dropped  int
		}
		require.NoError(t, json.Unmarshal(lines.Bytes(), &l))
		if dropped += l.Dropped; l.Dropped == 0 {
			require.Equal(t, "may I?", l.Question)
			require.Equal(t, new(false), l.Answer)
			written++
		}
	}
	require.Equal(t, added, written+dropped)
	require.EqualValues(t, dropped, log.Dropped())
}
