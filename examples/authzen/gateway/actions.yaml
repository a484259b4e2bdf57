# An API gateway sends the HTTP method as the action.
actions:
  route:
    GET: read
    POST: write
    PUT: write
    DELETE: write
