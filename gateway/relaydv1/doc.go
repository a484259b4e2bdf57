// Package relaydv1 is the generated Go form of relayd's API: its messages and its gRPC client.
package relaydv1
