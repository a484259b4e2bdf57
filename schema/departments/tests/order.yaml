name: late events undo nothing
start: demo
steps:
  - event: {type: department.member_removed, time: 2026-02-01T12:00:00Z, data: {id: sales, user: abe}}
  - event: {type: department.members_set, time: 2026-02-01T11:00:00Z, data: {id: sales, members: [abe, cleo]}}
  - event: {type: staff.departments_set, time: 2026-02-01T11:30:00Z, data: {id: abe, departments: [sales]}}
  - event: {type: department.member_added, time: 2026-02-01T11:45:00Z, data: {id: sales, user: abe}}
    outcome: stale
  - deny: user:abe view staff:cleo
  - who: user belong department:sales
    is: [cleo]

  - event: {type: staff.role_set, time: 2026-02-01T12:00:00Z, data: {id: ada, desk: acme, role: agent}}
  - event: {type: staff.saved, time: 2026-02-01T11:00:00Z, data: {id: ada, desk: acme, role: admin}}
  - deny: user:ada edit_settings desk:acme
  - allow: user:ada list_staff desk:acme

  - event: {type: staff.disabled, time: 2026-02-01T12:00:00Z, data: {id: sue}}
  - event: {type: staff.enabled, time: 2026-02-01T11:00:00Z, data: {id: sue}}
  - nothing: user:sue

  - event: {type: staff.deleted, time: 2026-02-01T12:00:00Z, data: {id: bill}}
  - event: {type: staff.saved, time: 2026-02-01T11:00:00Z, data: {id: bill, desk: globex, role: admin}}
  - nothing: user:bill

  - event: {type: desk.setting_set, time: 2026-02-01T12:00:00Z, data: {id: acme, setting: hide_common_queue, enabled: true}}
  - event: {type: desk.saved, time: 2026-02-01T11:00:00Z, data: {id: acme, settings: []}}
  - deny: user:cleo view_queue desk:acme

  - event: {type: dialogue.assigned, time: 2026-02-01T12:00:00Z, data: {id: quote, assignee: stan}}
  - event: {type: dialogue.saved, time: 2026-02-01T11:00:00Z, data: {id: quote, desk: acme, assignee: cleo}}
  - who: user close dialogue:quote
    is: [stan]
---
name: early events grant nothing before their time
start: demo
steps:
  # The membership overtakes the department. Noor is in one from then on, although it has no desk yet.
  - event: {type: department.members_set, time: 2026-02-01T12:00:00Z, data: {id: audit, members: [noor, stan]}}
  - deny: [user:abe view staff:noor, user:stan view staff:noor]
  - event: {type: department.saved, time: 2026-02-01T11:00:00Z, data: {id: audit, desk: acme}}
  - deny: user:abe view staff:noor
  - allow: user:stan view staff:noor

  - event: {type: staff.disabled, time: 2026-02-01T12:00:00Z, data: {id: dan}}
  - event: {type: staff.saved, time: 2026-02-01T11:00:00Z, data: {id: dan, desk: acme, role: admin}}
  - nothing: user:dan

  - event: {type: dialogue.closed, time: 2026-02-01T12:00:00Z, data: {id: lawsuit}}
  - event: {type: dialogue.saved, time: 2026-02-01T11:00:00Z, data: {id: lawsuit, desk: acme, assignee: stan}}
  - nothing: user:abe
    on: [dialogue:lawsuit]
  - allow: user:stan view_history dialogue:lawsuit
