# The generator takes the options of whichever file it reads first, so every file has them.
openapiOptions:
  file:
    - file: relayd/v1/relayd.proto
      option: &api
        info:
          title: relayd
          version: v1
          description: Domain events in; permission checks and filtered lists out.
          license: {name: Apache-2.0}
        securityDefinitions:
          security:
            key: {type: TYPE_API_KEY, in: IN_HEADER, name: Authorization, description: 'The word "Bearer", a space and a key.'}
        security:
          - securityRequirement: {key: {}}
        responses:
          default:
            description: An error.
            schema: {jsonSchema: {ref: .relayd.v1.Error}}
    - {file: relayd/v1/audit.proto, option: *api}
    - {file: relayd/v1/events.proto, option: *api}
    - {file: relayd/v1/explain.proto, option: *api}
    - {file: relayd/v1/keys.proto, option: *api}
    - {file: relayd/v1/overview.proto, option: *api}
    - {file: relayd/v1/questions.proto, option: *api}
    - {file: relayd/v1/repair.proto, option: *api}
