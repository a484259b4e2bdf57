package main

import (
	"context"
	"time"

	"github.com/relayd/relayd/client"
)

// A project is a row of the application's own database.
type project struct{ ID, Title, Team string }

var projects = map[string]project{
	"balance": {"balance", "Balance training", "movement"},
	"grip":    {"grip", "Grip strength", "movement"},
	"posture": {"posture", "Posture at work", "movement"},
	"reading": {"reading", "Reading after stroke", "speech"},
}

var teams = map[string][]string{"movement": {"maya"}, "speech": {"omar"}}

// tellRelayd sends the events that a real application would send as these things happen.
func tellRelayd(ctx context.Context, relayd *client.Client) error {
	var events []client.Event
	add := func(eventType, id string, data map[string]any) {
		events = append(events, client.Event{Source: "listpage", ID: eventType + "/" + id, Type: eventType, Time: time.Now(), Data: data})
	}
	for team, members := range teams {
		add("user_group.members_set", team, map[string]any{"id": team, "members": members})
	}
	add("site.saved", "lakeside", map[string]any{"id": "lakeside", "platform": "listpage"})
	for _, p := range projects {
		add("project.saved", p.ID, map[string]any{"id": p.ID, "site": "lakeside"})
		add("project.role_set", p.ID, map[string]any{"project": p.ID, "group": p.Team, "role": "user"})
	}
	_, err := relayd.Send(ctx, events...)
	return err
}
