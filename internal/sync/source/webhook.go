package source

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/envelope"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
)

const (
	// minSecret is the length of the shortest key or secret.
	minSecret = 16
	// webhookPatience is how long a call's events are worked on, even if the caller has hung up.
	webhookPatience = time.Minute
)

type webhookConfig struct {
	// A webhook has secrets or keys: several while one is being replaced.
	secrets, keys []string
	// header is where a call proves that it knows one.
	header string
}

func configureWebhook(c *Config, v config.Value, common config.Fields) error {
	w := &webhookConfig{}
	// Whoever sends CloudEvents here means them for relayd; GitHub and the like send all that they have.
	c.webhook, c.shared = w, !c.envelope.IsCloudEvents()
	err := join(common, config.Fields{
		"secret": readSecrets(&w.secrets), "key": readSecrets(&w.keys), "header": config.String(&w.header),
	}).Read(v)
	switch {
	case err != nil:
		return err
	case (w.secrets == nil) == (w.keys == nil):
		return v.Errorf(`a webhook needs either "secret", to check an HMAC signature, or "key"`)
	case c.envelope.NeedsID():
		return v.Errorf(`a webhook's envelope needs "id": nothing else tells a repeated call from a new event`)
	case w.header != "":
	case w.keys != nil:
		w.header = "Authorization"
	case c.envelope.Name() == envelope.GitHub:
		w.header = "X-Hub-Signature-256"
	default:
		w.header = "X-Signature-256"
	}
	return nil
}

func readSecrets(to *[]string) config.Reader {
	return func(v config.Value) error {
		err := config.Strings(to)(v)
		if err == nil && slices.ContainsFunc(*to, func(secret string) bool { return len(secret) < minSecret }) {
			err = v.Errorf("want at least %d characters; openssl rand -hex 32 makes a good one", minSecret)
		}
		return err
	}
}

// Receive takes one call of the named webhook, and returns once its events are durable. It asks for the body
// only of a caller who has the key or claims a signature.
func (s *Set) Receive(ctx context.Context, name string, header http.Header, readBody func() ([]byte, error)) (intake.Receipt, error) {
	for _, one := range s.all() {
		if one.Name == name && one.webhook != nil {
			return one.receive(ctx, header, readBody)
		}
	}
	return intake.Receipt{}, fault.New(fault.NotFound, "the configuration has no webhook %q", name)
}

func (s *source) receive(ctx context.Context, header http.Header, readBody func() ([]byte, error)) (intake.Receipt, error) {
	body, err := s.webhook.authenticate(header, readBody)
	if err != nil {
		s.health.failures.Inc() // and no more, or a stranger could write to the status and the log
		return intake.Receipt{}, err
	}
	// Some senders give up after a few seconds and never call again.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), webhookPatience)
	defer cancel()
	receipt, err := s.submit(ctx, s.openCall(header, body))
	s.health.report(storing, err)
	return receipt, err
}

func (s *source) openCall(header http.Header, body []byte) []event.Delivery {
	if !s.envelope.IsCloudEvents() {
		m := envelope.Message{Body: body, Headers: map[string]string{}}
		for name, values := range header {
			if !strings.EqualFold(name, s.webhook.header) && !strings.EqualFold(name, "Authorization") {
				m.Headers[strings.ToLower(name)] = strings.Join(values, ", ")
			}
		}
		return s.open(m)
	}
	if s.webhook.secrets != nil {
		// In binary mode the type and the time are in headers, which the signature does not cover.
		header = http.Header{"Content-Type": header.Values("Content-Type")}
	}
	deliveries, err := event.FromHTTP(header, body)
	if err != nil {
		return []event.Delivery{{Event: event.Event{Source: s.origin()}, Raw: body, Err: err}}
	}
	return deliveries
}

func (w *webhookConfig) authenticate(header http.Header, readBody func() ([]byte, error)) ([]byte, error) {
	proof := header.Get(w.header)
	switch {
	case proof == "":
		return nil, fault.New(fault.Unauthenticated, "the header %s is missing", w.header)
	case w.keys != nil && !w.isKey(proof):
		return nil, fault.New(fault.Unauthenticated, "the key in %s is wrong", w.header)
	}
	body, err := readBody()
	if err == nil && w.keys == nil && !w.signs(proof, body) {
		return nil, fault.New(fault.Unauthenticated, "%s is not the HMAC-SHA256 of the body under this webhook's secret", w.header)
	}
	return body, err
}

// isKey accepts the key alone, as a bearer token, or as the password of basic authentication.
func (w *webhookConfig) isKey(proof string) bool {
	if scheme, token, _ := strings.Cut(proof, " "); strings.EqualFold(scheme, "Bearer") {
		proof = strings.TrimSpace(token)
	} else if _, password, isBasic := (&http.Request{Header: http.Header{"Authorization": {proof}}}).BasicAuth(); isBasic {
		proof = password
	}
	given := sha256.Sum256([]byte(proof))
	return slices.ContainsFunc(w.keys, func(key string) bool {
		wanted := sha256.Sum256([]byte(key))
		return hmac.Equal(given[:], wanted[:])
	})
}

// signs accepts a signature in hex or base64, with or without the prefix sha256=.
func (w *webhookConfig) signs(proof string, body []byte) bool {
	proof = strings.TrimPrefix(proof, "sha256=")
	given, err := hex.DecodeString(proof)
	if err != nil {
		given, err = base64.StdEncoding.DecodeString(proof)
	}
	return err == nil && slices.ContainsFunc(w.secrets, func(secret string) bool {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write(body)
		return hmac.Equal(given, mac.Sum(nil))
	})
}
