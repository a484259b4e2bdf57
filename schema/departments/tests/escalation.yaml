name: nobody raises their own rights
start: demo
steps:
  - who: user change_role staff:abe
    is: [ada]
  - who: user change_role staff:ada
    is: []
  - who: user assign_departments staff:stan
    is: [ada]
  - who: user edit_settings desk:acme
    is: [ada]
  - deny: user:ada disable,enable,delete staff:ada

  # Being listed as a supervisor is not the role.
  - department.supervisor_added: {id: legal, user: abe}
  - deny: [user:abe edit department:legal, user:abe view staff:stan, user:abe view_history dialogue:contract]

  # A disabled admin cannot undo it.
  - staff.role_set: {id: cleo, desk: acme, role: admin}
  - staff.disabled: {id: cleo}
  - who: user enable staff:cleo
    is: [ada]

  # Only real roles and settings can be named.
  - event: {type: staff.role_set, data: {id: abe, desk: acme, role: member}}
    outcome: rejected
  - event: {type: desk.setting_set, data: {id: acme, setting: admin_role, enabled: true}}
    outcome: rejected
  - event: {type: desk.setting_set, data: {id: acme, setting: disabled, enabled: false}}
    outcome: rejected
  - event: {type: desk.saved, data: {id: acme, settings: [member]}}
    outcome: rejected
  - event: {type: dialogue.saved, data: {id: quote, desk: acme}}
    outcome: rejected
---
name: no setting has a way around it
start: demo
steps:
  # A closed dialogue is history only, and a live one is not history.
  - allow: user:abe view dialogue:overcharge
  - dialogue.closed: {id: overcharge}
  - nothing: user:abe
    on: [dialogue:overcharge]
  - deny: user:bill view,transfer,close,intercept dialogue:overcharge
  - allow: user:bill view_history,reopen dialogue:overcharge
  - dialogue.reopened: {id: overcharge}
  - allow: user:bill view,transfer,close dialogue:overcharge
  - deny: user:bill view_history dialogue:overcharge

  - allow: [user:cleo intercept dialogue:quote, user:abe view fragment:quote-1]
  - desk.setting_set: {id: acme, setting: hide_anothers_chats, enabled: true}
  - nothing: user:cleo
    on: [dialogue:quote, fragment:quote-1]
  - list: user:abe view fragment
    is: [quote-2]
  - dialogue.closed: {id: quote}
  - list: user:abe view fragment
    is: [quote-2]
  - allow: user:cleo view fragment:quote-1

  - allow: user:abe view,intercept dialogue:waiting
  - desk.setting_set: {id: acme, setting: hide_common_queue, enabled: true}
  - who: user intercept dialogue:waiting
    is: [ada]
  - deny: user:abe view dialogue:waiting

  # The full form switches off what it does not list.
  - desk.saved: {id: acme, settings: [allow_chat_delete_for_admins]}
  - allow: [user:abe view dialogue:waiting, user:abe view fragment:quote-1, user:ada delete_history dialogue:quote]
  - deny: user:ada delete_history dialogue:waiting
  - desk.setting_set: {id: acme, setting: allow_chat_delete_for_admins, enabled: false}
  - deny: user:ada delete_history dialogue:quote
