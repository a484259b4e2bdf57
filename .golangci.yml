version: "2"
run:
  timeout: 20m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports go one way: cmd, gateway, node, then query and sync, then index and engine, then tuples.
    depguard:
      rules:
        below-the-gateway:
          files: ["**/internal/**", "**/schema/**", "!$test", "!**/*test/**"]
          deny:
            - {pkg: github.com/relayd/relayd/gateway, desc: the gateway imports the core and not the reverse}
        below-the-node:
          files: ["**/internal/{query,sync,freshness,index,engine,model,database}/**", "!$test", "!**/*test/**"]
          deny:
            - {pkg: github.com/relayd/relayd/internal/node, desc: the node wires these packages}
        below-query-and-sync:
          files: ["**/internal/{freshness,index,engine,model,database}/**", "!$test"]
          deny:
            - {pkg: github.com/relayd/relayd/internal/query, desc: query imports this package}
            - {pkg: github.com/relayd/relayd/internal/sync, desc: sync imports this package}
        vocabulary:
          files: ["**/internal/{tuples,fault}/**", "!$test"]
          list-mode: strict
          allow: [$gostd]
formatters:
  enable: [gofmt]
