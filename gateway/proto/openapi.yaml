openapiOptions:
  file:
    - file: relayd/v1/relayd.proto
      option:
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
