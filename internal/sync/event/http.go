package event

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/textfile"
)

const jsonSpace = " \t\r\n"

// FromHTTP reads the events of a request: CloudEvents in structured, batch or binary mode, or NDJSON.
// Under any other content type the body shows which it is. An event that is wrong is a Delivery with
// an error; FromHTTP fails only if the body cannot be split into events.
func FromHTTP(header http.Header, body []byte) ([]Delivery, error) {
	media := mediaType(header.Get("Content-Type"))
	structured := strings.HasPrefix(media, "application/cloudevents")
	if !structured && isBinaryMode(header) {
		return []Delivery{fromBinaryHTTP(header, body)}, nil
	}
	body, err := textfile.UTF8(body)
	if err != nil {
		return nil, fault.In("body", err)
	}
	body = bytes.Trim(body, jsonSpace)
	switch {
	case structured && !IsJSON(media):
		return nil, fault.In("Content-Type", fault.New(fault.Unsupported, "%s is not supported; send application/cloudevents+json", media))
	case strings.HasSuffix(media, "ndjson"), strings.HasSuffix(media, "jsonl"):
		return parseLines(body), nil
	case strings.HasPrefix(media, "application/cloudevents-batch"), !structured && bytes.HasPrefix(body, []byte("[")):
		events, err := parseBatch(body)
		return events, fault.In("body", err)
	}
	d := newSplitter(body)
	if _, err := d.ReadValue(); err != nil {
		return nil, fault.Fieldf("body", "want a CloudEvent as JSON, a JSON array of them, or one on each line: %w", err)
	}
	if structured || d.InputOffset() == int64(len(body)) {
		return []Delivery{Parse(body)}, nil
	}
	return parseLines(body), nil
}

// newSplitter finds where values end, and leaves what is wrong inside one to that event alone.
func newSplitter(body []byte) *jsontext.Decoder {
	return jsontext.NewDecoder(bytes.NewBuffer(body), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

func parseBatch(body []byte) ([]Delivery, error) {
	d := newSplitter(body)
	if token, err := d.ReadToken(); err != nil || token.Kind() != '[' {
		return nil, errors.New("a batch is a JSON array of events")
	}
	var events []Delivery
	for d.PeekKind() != ']' {
		value, err := d.ReadValue()
		if err != nil {
			return nil, fmt.Errorf("event %d is not valid JSON: %w", len(events)+1, err)
		}
		events = append(events, Parse(bytes.Clone(value)))
	}
	_, _ = d.ReadToken() // the bracket that PeekKind saw
	if _, err := d.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more follows the batch")
	}
	return events, nil
}

func parseLines(body []byte) []Delivery {
	var events []Delivery
	for line := range bytes.Lines(body) {
		if line = bytes.Trim(line, jsonSpace); len(line) > 0 {
			events = append(events, Parse(line))
		}
	}
	return events
}

func isBinaryMode(header http.Header) bool {
	return header.Get("Ce-Specversion") != "" || header.Get("Ce-Type") != "" || header.Get("Ce-Id") != ""
}

func fromBinaryHTTP(header http.Header, body []byte) Delivery {
	attributes := map[string]string{}
	var failure error
	for _, key := range slices.Sorted(maps.Keys(header)) {
		values := header[key]
		name, ok := strings.CutPrefix(strings.ToLower(key), "ce-")
		if !ok {
			continue
		}
		value, err := DecodeHeader(values[0])
		if name == "datacontenttype" {
			err = errors.New("use Content-Type instead")
		} else if len(values) > 1 {
			err = errors.New("is given more than once")
		}
		if err != nil {
			value, failure = values[0], cmp.Or(failure, fault.In("ce-"+name, err))
		}
		attributes[name] = value
	}
	delivery := Binary(attributes, header.Get("Content-Type"), body)
	delivery.Err = cmp.Or(failure, delivery.Err)
	return delivery
}

// Binary reads an event in binary mode, from its decoded attributes and the body that is its data.
func Binary(attributes map[string]string, contentType string, body []byte) Delivery {
	members := map[string]any{}
	for name, value := range attributes {
		members[name] = value
	}
	// curl labels every body a form unless it is told otherwise.
	unlabelled := contentType == "" || mediaType(contentType) == "application/x-www-form-urlencoded"
	if !unlabelled {
		members["datacontenttype"] = contentType
	}
	value, err := DecodeJSON(body)
	switch {
	case len(body) == 0:
	case err == nil && (unlabelled || IsJSON(contentType)):
		members["data"] = value
	default:
		members["data_base64"] = base64.StdEncoding.EncodeToString(body)
	}
	delivery := New(members)
	if delivery.Err != nil && err != nil && IsJSON(contentType) && len(body) > 0 {
		delivery.Err = fault.In("data", err)
	}
	return delivery
}

var quotedPair = regexp.MustCompile(`\\(.)`)

// DecodeHeader undoes the quoting and percent-encoding of an attribute in an HTTP or NATS header.
func DecodeHeader(value string) (string, error) {
	if len(value) >= 2 && value[0] == '"' && value[len(value)-1] == '"' {
		value = quotedPair.ReplaceAllString(value[1:len(value)-1], "$1")
	}
	decoded, err := url.PathUnescape(value)
	if err != nil || !utf8.ValidString(decoded) {
		return "", fmt.Errorf("want percent-encoded UTF-8, got %q", value)
	}
	return decoded, nil
}
