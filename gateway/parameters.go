package gateway

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/relayd/relayd/internal/fault"
)

// readQuery passes each query parameter to its reader. An unknown one is an error: a misspelled dry_run
// must not write.
func readQuery(r *http.Request, readers map[string]func(string) error) error {
	if r.URL.RawQuery == "" {
		return nil
	}
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return fault.In("query", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		read, known := readers[name]
		if !known {
			return fault.Fieldf(strings.ToValidUTF8(name, "?"), "is no query parameter here; there are %s", strings.Join(slices.Sorted(maps.Keys(readers)), ", "))
		}
		for _, value := range query[name] {
			if err := read(value); err != nil {
				return fault.In(name, err)
			}
		}
	}
	return nil
}

// boolInto reads a parameter that is true if it has no value.
func boolInto(to *bool) func(string) error {
	return func(text string) (err error) {
		if *to, err = strconv.ParseBool(text); text == "" {
			*to = true
		} else if err != nil {
			return fmt.Errorf("want true or false, got %q", text)
		}
		return nil
	}
}
