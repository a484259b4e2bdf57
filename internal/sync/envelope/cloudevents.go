package envelope

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
)

// fromCloudEvents follows the Kafka and NATS bindings. Their header names differ, so one reader serves both.
func fromCloudEvents(m Message) []event.Delivery {
	contentType := m.Headers["content-type"]
	if !strings.HasPrefix(strings.ToLower(contentType), "application/cloudevents") {
		for _, prefix := range []string{"ce_", "ce-"} {
			if m.Headers[prefix+"specversion"] != "" || m.Headers[prefix+"type"] != "" {
				return []event.Delivery{fromBinary(m, prefix)}
			}
		}
	}
	if len(trim(m.Body)) == 0 {
		return nil // a tombstone, which is for the broker
	}
	// The bindings have no batches, but reading one is better than rejecting all that is in it.
	deliveries, err := event.FromHTTP(http.Header{}, m.Body)
	if err != nil {
		return []event.Delivery{{Raw: m.Body, Err: err}}
	}
	return deliveries
}

func fromBinary(m Message, prefix string) event.Delivery {
	attributes := map[string]string{}
	for header, value := range m.Headers {
		name, isAttribute := strings.CutPrefix(header, prefix)
		if !isAttribute {
			continue
		}
		if prefix == "ce-" { // Kafka's values are not encoded
			var err error
			if value, err = event.DecodeHeader(value); err != nil {
				return event.Delivery{Event: event.Event{Type: m.Headers["ce-type"]}, Raw: m.Body, Err: fault.In(header, err)}
			}
		}
		attributes[name] = value
	}
	return event.Binary(attributes, cmp.Or(attributes["datacontenttype"], m.Headers["content-type"]), m.Body)
}
