# The HTTP route of each method.
type: google.api.Service
config_version: 3
http:
  rules:
    - {selector: relayd.v1.Relayd.Check, post: /v1/check, body: "*"}
    - {selector: relayd.v1.Relayd.CheckBatch, post: /v1/check/batch, body: "*"}
    - {selector: relayd.v1.Relayd.Permissions, post: /v1/permissions, body: "*"}
    - {selector: relayd.v1.Relayd.LookupResources, post: /v1/lookup/resources, body: "*"}
    - {selector: relayd.v1.Relayd.LookupSubjects, post: /v1/lookup/subjects, body: "*"}
    - {selector: relayd.v1.Relayd.Explain, post: /v1/explain, body: "*"}
    - {selector: relayd.v1.Relayd.SendEvents, post: /v1/events, body: "*"}
    - {selector: relayd.v1.Relayd.WriteTuples, post: /v1/tuples/write, body: "*"}
    - {selector: relayd.v1.Relayd.ReadTuples, post: /v1/tuples/read, body: "*"}
    - {selector: relayd.v1.Relayd.GetModel, post: /v1/model, body: "*"}
    - {selector: relayd.v1.Relayd.GetStatus, post: /v1/status, body: "*"}
    - {selector: relayd.v1.Relayd.ListRejected, post: /v1/rejected/list, body: "*"}
    - {selector: relayd.v1.Relayd.ReplayRejected, post: /v1/rejected/replay, body: "*"}
    - {selector: relayd.v1.Relayd.DiscardRejected, post: /v1/rejected/discard, body: "*"}
    - {selector: relayd.v1.Relayd.Reconcile, post: /v1/reconcile, body: "*"}
    - {selector: relayd.v1.Relayd.Verify, post: /v1/verify, body: "*"}
    - {selector: relayd.v1.Relayd.Audit, post: /v1/audit, body: "*"}
    - {selector: relayd.v1.Relayd.CreateKey, post: /v1/keys, body: "*"}
    - {selector: relayd.v1.Relayd.ListKeys, post: /v1/keys/list, body: "*"}
    - {selector: relayd.v1.Relayd.RevokeKey, post: /v1/keys/revoke, body: "*"}
