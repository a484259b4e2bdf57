package client

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const defaultGuardTimeout = 5 * time.Second

// A Guard makes net/http middleware. It fails closed: a handler runs only after relayd has allowed it.
type Guard struct {
	Client *Client
	// Subject returns who made a request, as type:id, or "" if nobody is signed in. It is required.
	Subject func(*http.Request) string
	// Options, if set, returns the options of a request's check, such as its [CaveatContext].
	Options func(*http.Request) []Option
	// Timeout bounds a check. Zero is five seconds.
	Timeout time.Duration
	// Refuse, if set, writes the answer in place of a plain status text and a line in the default log.
	// The status is 401 with no subject, 403 for a denial, 400 for a check that relayd calls invalid, and
	// 503 for any other failure. The last two come with their error.
	Refuse func(w http.ResponseWriter, r *http.Request, status int, err error)
}

// Require returns middleware that lets a request pass if its subject has a permission on its resource.
func (g Guard) Require(permission string, resource func(*http.Request) string) func(http.Handler) http.Handler {
	if g.Refuse == nil {
		g.Refuse = refuse
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			subject := g.Subject(r)
			if subject == "" {
				g.Refuse(w, r, http.StatusUnauthorized, nil)
				return
			}
			switch allowed, err := g.check(r, subject, permission, resource(r)); {
			case status.Code(err) == codes.InvalidArgument:
				g.Refuse(w, r, http.StatusBadRequest, err)
			case err != nil:
				g.Refuse(w, r, http.StatusServiceUnavailable, err)
			case !allowed:
				g.Refuse(w, r, http.StatusForbidden, nil)
			default:
				next.ServeHTTP(w, r)
			}
		})
	}
}

func (g Guard) check(r *http.Request, subject, permission, resource string) (bool, error) {
	ctx, cancel := context.WithTimeout(r.Context(), cmp.Or(g.Timeout, defaultGuardTimeout))
	defer cancel()
	var options []Option
	if g.Options != nil {
		options = g.Options(r)
	}
	return g.Client.Check(ctx, subject, permission, resource, options...)
}

func refuse(w http.ResponseWriter, r *http.Request, status int, err error) {
	if err != nil {
		slog.ErrorContext(r.Context(), "relayd could not answer a check", "path", r.URL.Path, "error", err)
	}
	http.Error(w, http.StatusText(status), status)
}

// FromPath names a request's resource by a type and a wildcard of its [http.ServeMux] pattern.
func FromPath(resourceType, wildcard string) func(*http.Request) string {
	return func(r *http.Request) string { return resourceType + ":" + r.PathValue(wildcard) }
}
