version: 2
project_name: relayd
builds:
  - main: ./cmd/relayd
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.version={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    goos: [linux, darwin]
    goarch: [amd64, arm64]
archives:
  - files: [LICENSE, README.md, "docs/**/*", "docs/*"]
checksum:
  name_template: checksums.txt
changelog:
  use: git
