package source_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/source/sourcetest"
)

const secret = "0123456789abcdef"

func (r *running) call(body string, headers ...string) (intake.Receipt, error) {
	header := http.Header{}
	for i := 0; i < len(headers); i += 2 {
		header.Add(headers[i], headers[i+1])
	}
	hungUp, cancel := context.WithCancel(r.t.Context())
	cancel() // a caller that does not wait must lose nothing
	return r.Receive(hungUp, sourcetest.Name, header, func() ([]byte, error) { return []byte(body), nil })
}

func sign(secret, body string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(body))
	return mac.Sum(nil)
}

func TestWebhookTakesOnlyCallsThatProveItsSecret(t *testing.T) {
	n, body := startNode(t), about("joined", "ana")
	signature := hex.EncodeToString(sign(secret, body))
	basic := func(password string) string {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte("feed:"+password))
	}
	cases := []struct {
		settings, header string
		good, bad        []string
	}{
		{
			"secret: " + secret, "X-Signature-256",
			[]string{signature, "sha256=" + signature, base64.StdEncoding.EncodeToString(sign(secret, body))},
			[]string{"", "sha256=", secret, signature[:62], hex.EncodeToString(sign(secret, body+" ")), hex.EncodeToString(sign("", body))},
		},
		{"key: " + secret, "Authorization", []string{"Bearer " + secret, basic(secret)}, []string{"", "Bearer ", "Bearer " + secret + "0", basic(""), signature}},
		{"header: x-api-key, key: [new-" + secret + ", " + secret + "]", "X-Api-Key", []string{secret, "new-" + secret}, []string{secret[1:]}},
		{"secret: [new-" + secret + ", " + secret + "]", "X-Signature-256", []string{signature, hex.EncodeToString(sign("new-"+secret, body))}, []string{"00"}},
	}
	for _, c := range cases {
		r := run(t, n.Intake, "kind: webhook, "+c.settings)
		for _, proof := range c.bad {
			_, err := r.call(body, c.header, proof)
			require.Equal(t, fault.Unauthenticated, fault.KindOf(err), "%s: %q", c.settings, proof)
		}
		require.InDelta(t, len(c.bad), r.metric("relayd_source_failures_total", ""), 0)
		require.True(t, r.status().Connected)
	}
	require.Empty(t, n.Tuples())
	for _, c := range cases {
		r := run(t, n.Intake, "kind: webhook, "+c.settings)
		for _, proof := range c.good {
			_, err := r.call(body, c.header, proof)
			require.NoError(t, err, "%s: %q", c.settings, proof)
		}
	}
	require.Equal(t, members("ana"), n.Tuples())
}

func TestWebhookReadsAttributesFromHeadersOnlyUnderAKey(t *testing.T) {
	n, body := startNode(t), `{"user":"ana"}`
	headers := []string{
		"Ce-Specversion", "1.0", "Ce-Id", "1", "Ce-Source", "test", "Ce-Type", "joined",
		"X-Signature-256", hex.EncodeToString(sign(secret, body)), "Authorization", "Bearer " + secret,
	}
	for proof, outcome := range map[string]ledger.Outcome{"secret": ledger.Rejected, "key": ledger.Applied} {
		receipt, err := run(t, n.Intake, "kind: webhook, "+proof+": "+secret).call(body, headers...)
		require.NoError(t, err)
		require.Equal(t, outcome, receipt.Results[0].Outcome)
	}
}

func TestWebhookFailsWhileTheLedgerDoesSoThatTheCallerRepeats(t *testing.T) {
	faulty := &faultyIntake{}
	faulty.down.Store(true)
	_, err := run(t, faulty, "kind: webhook, key: "+secret).call(about("left", "ana"), "Authorization", secret)
	require.EqualError(t, err, "the ledger is down")
}
