name: the order of delivery does not matter
start: demo
steps:
  - event: {type: room.member_removed, time: 2026-02-01T12:00:00Z, data: {id: launch, user: cole}}
  - event: {type: room.members_set, time: 2026-02-01T11:00:00Z, data: {id: launch, members: [cole, stef]}}
  - who: user get room:launch
    is: [stef]

  - event: {type: room.saved, time: 2026-02-01T12:00:00Z, data: {id: lobby, workspace: initech, kind: private, creator: amir}}
  - event: {type: room.saved, time: 2026-02-01T11:00:00Z, data: {id: lobby, workspace: initech, kind: public, creator: amir}}
    outcome: stale
  - deny: user:ivy get room:lobby

  - event: {type: room.reopened, time: 2026-02-01T12:00:00Z, data: {id: printer}}
  - event: {type: room.closed, time: 2026-02-01T11:00:00Z, data: {id: printer}}
    outcome: stale
  - deny: user:amir get room:printer

  - event: {type: workspace_user.role_revoked, time: 2026-02-01T12:00:00Z, data: {id: ivy, role: admin}}
  - event: {type: workspace_user.saved, time: 2026-02-01T11:00:00Z, data: {id: ivy, workspace: initech, kind: internal, roles: [admin, support]}}
  - deny: user:ivy update livechat:shop
  - allow: user:ivy update_status workspace_user:ivy

  - event: {type: workspace_user.deleted, time: 2026-02-01T12:00:00Z, data: {id: suki}}
  - event: {type: workspace_user.moved, time: 2026-02-01T11:00:00Z, data: {id: suki, workspace: hooli, kind: internal, roles: [admin]}}
  - nothing: user:suki

  # Events that overtake the creation of what they name.
  - event: {type: workspace_user.disabled, time: 2026-02-01T12:00:00Z, data: {id: dan}}
  - event: {type: workspace_user.saved, time: 2026-02-01T11:00:00Z, data: {id: dan, workspace: initech, kind: internal, roles: [admin]}}
  - nothing: user:dan
  - event: {type: room.member_added, time: 2026-02-01T12:00:00Z, data: {id: budget, user: cole}}
  - deny: user:cole get room:budget
  - event: {type: room.saved, time: 2026-02-01T11:00:00Z, data: {id: budget, workspace: initech, kind: private, creator: amir}}
  - allow: user:cole get room:budget
