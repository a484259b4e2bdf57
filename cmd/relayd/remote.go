package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
)

const defaultHTTPAddr = "127.0.0.1:8080"

// A remote is the server that a client command talks to, over REST.
type remote struct {
	url, key string
	json     bool
	tls      clientTLS
	client   *http.Client // made on first use
}

// newRemote gives a command, and those under it, the flags that every client command has.
func newRemote(cmd *cobra.Command) *remote {
	r := &remote{}
	flags := cmd.PersistentFlags()
	flags.StringVar(&r.url, "url", "", "`address` of the server's REST API (default: the local server's)")
	flags.StringVar(&r.key, "key", "", "`key` to send; give it as RELAYD_KEY (default: the local server's)")
	flags.BoolVar(&r.json, "json", false, "print JSON")
	r.tls.flags(flags)
	return r
}

// call posts a request to a route of the API and reads the answer.
func (r *remote) call(ctx context.Context, path string, request, response proto.Message) error {
	body, err := protojson.Marshal(request)
	if err != nil {
		return err
	}
	answer, err := r.post(ctx, path, "application/json", bytes.NewReader(body))
	if err != nil {
		return err
	}
	return decodeAnswer(answer, response)
}

func decodeAnswer(answer io.ReadCloser, response proto.Message) error {
	raw, err := io.ReadAll(answer)
	if err = errors.Join(err, answer.Close()); err != nil {
		return err
	}
	return protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(raw, response)
}

// post returns the body of a 200 or 422 answer, which the caller closes, and any other as an error.
func (r *remote) post(ctx context.Context, path, contentType string, body io.Reader) (io.ReadCloser, error) {
	to, err := r.target()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to.url+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+to.key)
	request.Header.Set("Content-Type", contentType)
	if r.client == nil {
		if r.client, err = r.tls.httpClient(to.local); err != nil {
			return nil, err
		}
	}
	response, err := r.client.Do(request)
	if _, untrusted := errors.AsType[x509.UnknownAuthorityError](err); untrusted {
		return nil, fmt.Errorf("%w; --ca-cert names the authority to trust", err)
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return nil, fmt.Errorf("cannot reach %s: %w; is relayd serve running? RELAYD_URL names another server", to.url, failed.Err)
	} else if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusUnprocessableEntity {
		return response.Body, nil
	}
	var failure relaydv1.Error
	if err := decodeAnswer(response.Body, &failure); err != nil || failure.GetMessage() == "" {
		return nil, fmt.Errorf("%s answered %s", request.URL, response.Status)
	}
	return nil, errors.New(failure.GetMessage())
}

// A destination is where requests go, and with which key.
type destination struct {
	url, key string
	// local says that the key is this machine's own, and not one that the user gave for the address.
	local bool
}

// target fills in what the flags leave open. A key that it finds goes only to the server that it is from.
func (r *remote) target() (destination, error) {
	address := strings.TrimRight(r.url, "/")
	if address != "" && !strings.Contains(address, "://") {
		return destination{}, fmt.Errorf("the server's address must start with http:// or https://; got %q", r.url)
	}
	key := strings.TrimSpace(r.key)
	if address != "" && key != "" {
		return destination{url: address, key: key}, nil
	}
	server, err := findLocalServer(address)
	if err != nil {
		return destination{}, err
	}
	if strings.HasPrefix(address, "https://") {
		server.URL = address // the name that the certificate is held against
	}
	to := destination{url: cmp.Or(server.URL, address, "http://"+defaultHTTPAddr), key: cmp.Or(key, server.Key), local: true}
	if to.key == "" && isLoopbackURL(to.url) {
		to.key = strings.TrimSpace(os.Getenv("RELAYD_ADMIN_KEY"))
	}
	switch {
	case to.key != "":
		return to, nil
	case address == "":
		return to, errors.New("no server of yours is running here; start one with relayd serve, or set RELAYD_URL and RELAYD_KEY")
	}
	return to, fmt.Errorf("set RELAYD_KEY to a key of %s", address)
}

// printJSON writes a message as the API spells it, indented.
func printJSON(out io.Writer, message proto.Message) error {
	raw, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(json.RawMessage(raw))
}
