package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/node"
)

const defaultHTTPAddr = "127.0.0.1:8080"

// A remote is the server that a client command talks to, over REST.
type remote struct {
	url, key string
	json     bool
}

// newRemote gives a command, and those under it, the flags that every client command has.
func newRemote(cmd *cobra.Command) *remote {
	r := &remote{}
	flags := cmd.PersistentFlags()
	flags.StringVar(&r.url, "url", "", "`address` of the server's REST API (default: the local server's)")
	flags.StringVar(&r.key, "key", "", "`key` to send; give it as RELAYD_KEY (default: the local server's)")
	flags.BoolVar(&r.json, "json", false, "print JSON")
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
	url, key := r.locate()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(url, "/")+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+key)
	request.Header.Set("Content-Type", contentType)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("%w; is relayd serve running? RELAYD_URL names another server", err)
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

func (r *remote) locate() (url, key string) {
	stored, _ := os.ReadFile(filepath.Join(cmp.Or(os.Getenv("RELAYD_DATA_DIR"), node.DefaultDataDir), adminKeyFile))
	return cmp.Or(r.url, "http://"+defaultHTTPAddr), cmp.Or(r.key, os.Getenv("RELAYD_ADMIN_KEY"), strings.TrimSpace(string(stored)))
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
