package envelope

import (
	"bytes"
	"errors"
	"net/url"
)

// fromGitHub names types as the CloudEvents adapter for GitHub does. It gives no time: the times in a payload
// date the repository or the team, and not the change.
func fromGitHub(m Message, body any) []draft {
	name, delivery, payload := m.Headers["x-github-event"], m.Headers["x-github-delivery"], object(body)
	if name == "" || payload == nil {
		return notA("a GitHub webhook, which has the header X-GitHub-Event and a JSON object")
	}
	eventType := "com.github." + name
	if scope := text(payload["scope"]); name == "membership" && scope != "" {
		eventType += "." + scope
	}
	if action := text(payload["action"]); action != "" {
		eventType += "." + action
	}
	if delivery == "" {
		// Two removals of one member have equal bodies, so the body cannot stand in for the ID.
		return []draft{{err: errors.New("the header X-GitHub-Delivery is missing"), typeHint: eventType}}
	}
	return []draft{{members: members{"id": delivery, "type": eventType, "data": payload}}}
}

// withoutForm undoes the form encoding that GitHub uses unless a webhook is set to JSON.
func withoutForm(body []byte) []byte {
	if !bytes.HasPrefix(body, []byte("payload=")) {
		return body
	}
	form, err := url.ParseQuery(string(body))
	if err != nil {
		return body
	}
	return []byte(form.Get("payload"))
}
