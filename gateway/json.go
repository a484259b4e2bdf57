package gateway

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
)

var jsonOut = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}

// strictJSON is the API's JSON: snake_case, zero values written out, and unknown fields refused.
type strictJSON struct{}

func (strictJSON) ContentType(any) string { return "application/json" }

func (strictJSON) Marshal(value any) ([]byte, error) {
	message, ok := value.(proto.Message)
	if !ok {
		return nil, errors.New("not a protobuf message")
	}
	spaced, err := jsonOut.Marshal(message)
	if err != nil {
		return nil, err
	}
	// protojson varies its spaces from build to build.
	out := bytes.NewBuffer(make([]byte, 0, len(spaced)+1))
	err = json.Compact(out, spaced)
	return append(out.Bytes(), '\n'), err
}

func (strictJSON) Unmarshal(raw []byte, value any) error {
	message, ok := value.(proto.Message)
	if !ok {
		return errors.New("not a protobuf message")
	}
	if raw = bytes.TrimPrefix(raw, []byte("\ufeff")); len(bytes.TrimSpace(raw)) == 0 {
		return nil
	}
	if nestsTooDeep(raw) {
		return fault.Fieldf("body", "it is nested past the limit of %d levels", MaxNesting)
	}
	if err := protojson.Unmarshal(raw, message); err != nil {
		return explainJSON(err, raw, message.ProtoReflect().Descriptor())
	}
	// Protobuf cannot tell an empty list from none, and an empty among must not mean "all".
	if lookup, ok := message.(*relaydv1.LookupResourcesRequest); ok && len(lookup.GetAmong()) == 0 && !lookup.GetAmongOnly() {
		var given struct {
			Among []string `json:"among"`
		}
		lookup.AmongOnly = json.Unmarshal(raw, &given) == nil && given.Among != nil
	}
	return nil
}

// nestsTooDeep counts the brackets outside strings. Whether they match is the decoder's business.
func nestsTooDeep(raw []byte) bool {
	depth, inString := 0, false
	for i := 0; i < len(raw) && depth <= MaxNesting; i++ {
		switch c := raw[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case !inString && (c == '{' || c == '['):
			depth++
		case !inString && (c == '}' || c == ']'):
			depth--
		}
	}
	return depth > MaxNesting
}

func (j strictJSON) NewDecoder(r io.Reader) runtime.Decoder {
	return runtime.DecoderFunc(func(value any) error {
		body, ok := r.(*requestBody)
		if !ok {
			return errors.New("the request has no body")
		}
		raw, err := readBody(body.exchange, body)
		if err == nil {
			err = j.Unmarshal(raw, value)
		}
		body.exchange.undecoded = err
		return err
	})
}

func (j strictJSON) NewEncoder(w io.Writer) runtime.Encoder {
	return runtime.EncoderFunc(func(value any) error {
		raw, err := j.Marshal(value)
		if err == nil {
			_, err = w.Write(raw)
		}
		return err
	})
}

func writeJSON(w http.ResponseWriter, status int, message proto.Message) {
	raw, err := strictJSON{}.Marshal(message)
	if err != nil {
		status, raw = http.StatusInternalServerError, []byte(`{"code":"internal","message":"the answer has no JSON form","field":""}`)
	}
	writeRawJSON(w, status, raw)
}

func writeRawJSON(w http.ResponseWriter, status int, raw []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(raw)))
	w.WriteHeader(status)
	_, _ = w.Write(raw) // A caller that has gone cannot be told.
}
