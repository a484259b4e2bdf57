package paging

import (
	"encoding/base64"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzPageToken(f *testing.F) {
	f.Add("rehab", "store.7", "store.5")
	f.Add("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01", "", "")
	f.Fuzz(func(t *testing.T, after, basis, kept string) {
		query, mark := QueryOf("resources", "ana"), Mark{After: after, Basis: basis, Kept: kept}
		read, err := query.Mark(query.Token(mark))
		require.NoError(t, err)
		require.Equal(t, mark, read)
		_, err = QueryOf("resource", "sana").Mark(query.Token(mark))
		require.ErrorContains(t, err, "another query")

		// Anybody can compute the seal, so the body behind it is input too.
		if read, err = query.Mark(base64.RawURLEncoding.EncodeToString(append(query.seal([]byte(after)), after...))); err == nil {
			require.Less(t, len(read.Basis+read.Kept+read.After), len(after))
		}
	})
}
