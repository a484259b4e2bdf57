version: v2
plugins:
  - local: [go, tool, -modfile=../tools/go.mod, protoc-gen-go]
    out: ..
    opt: module=github.com/relayd/relayd
  # A page of IDs costs more to encode than to find. Requests keep the standard decoder, which checks
  # UTF-8 and bounds nesting.
  - local: [go, tool, -modfile=../tools/go.mod, protoc-gen-go-vtproto]
    out: ..
    opt: [module=github.com/relayd/relayd, features=size+marshal+unmarshal+unmarshal_unsafe]
    types: [relayd.v1.LookupResourcesResponse, relayd.v1.LookupSubjectsResponse]
  - local: [go, tool, -modfile=../tools/go.mod, protoc-gen-go-grpc]
    out: ..
    opt: module=github.com/relayd/relayd
  - local: [go, tool, -modfile=../tools/go.mod, protoc-gen-grpc-gateway]
    out: ..
    opt: [module=github.com/relayd/relayd, grpc_api_configuration=proto/routes.yaml]
  - local: [go, tool, -modfile=../tools/go.mod, protoc-gen-openapiv2]
    out: .
    strategy: all
    opt:
      - grpc_api_configuration=proto/routes.yaml
      - openapi_configuration=proto/openapi.yaml
      - allow_merge=true
      - merge_file_name=relayd
      - json_names_for_fields=false
      - disable_default_errors=true
      - openapi_naming_strategy=simple
