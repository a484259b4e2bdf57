name: no right reaches another desk
start: demo
steps:
  # The widest settings, on both desks.
  - desk.saved: {id: acme, settings: [show_chats_from_other_departments_in_history, allow_chat_delete_for_admins]}
  - desk.saved: {id: globex, settings: [show_chats_from_other_departments_in_history, allow_chat_delete_for_admins]}
  # Facts that point across desks.
  - department.member_added: {id: sales, user: gil}
  - department.supervisor_added: {id: billing, user: greta}
  - staff.role_set: {id: gus, desk: acme, role: admin}
  - dialogue.assigned: {id: overcharge, assignee: gil}
  - fragment.saved: {id: quote-1, dialogue: quote, author: gil}
  - template.saved_for_staff: {id: sign-off, desk: acme, owner: gil}
  - template.saved_for_department: {id: late-invoice, desk: acme, department: returns}
  - nothing: user:gus
    on: &acme [desk:acme, department:sales, department:billing, staff:abe, staff:bill, staff:noor, template:greeting,
      template:sign-off, template:late-invoice, dialogue:quote, dialogue:overcharge, dialogue:waiting, dialogue:refund,
      dialogue:password, fragment:quote-1, channel:acme-web]
  - nothing: user:greta
    on: *acme
  - nothing: user:gil
    on: *acme
  - nothing: user:ada
    on: &globex [desk:globex, department:returns, staff:gil, staff:gus, template:welcome, dialogue:parcel,
      dialogue:exchange, fragment:parcel-1, channel:globex-web]
  - nothing: user:abe
    on: *globex
  - list: user:gus view staff
    is: [gil, greta, gus]
  - list: user:gil view_history dialogue
    is: [exchange]
  - who: user view dialogue:parcel
    is: [gil, greta, gus]
  - nothing: user:outsider

  # A setting binds its own desk only.
  - desk.setting_set: {id: globex, setting: hide_common_queue, enabled: true}
  - deny: user:gil view_queue desk:globex
  - allow: user:abe view_queue desk:acme
---
name: whoever or whatever moves to another desk leaves the old one behind
start: demo
steps:
  - staff.moved: {id: abe, desk: globex, role: agent}
  - nothing: user:abe
    on: [desk:acme, department:sales, staff:cleo, template:sign-off, template:greeting, dialogue:quote, fragment:quote-2]
  - deny: [user:ada view staff:abe, user:cleo view staff:abe, user:gus view dialogue:quote, user:gus use template:sign-off]
  - allow: [user:gus edit staff:abe, user:gil view staff:abe, user:ada view dialogue:quote]
  - staff.moved: {id: abe, desk: acme, role: agent}
  - deny: [user:abe belong department:sales, user:abe close dialogue:quote]

  # staff.saved keeps the old ties, and they give nothing.
  - staff.saved: {id: sue, desk: globex, role: supervisor}
  - nothing: user:sue
    on: [desk:acme, department:sales, department:billing, staff:bill, template:late-invoice, dialogue:refund]
  - deny: user:cleo view staff:sue
  - staff.saved: {id: bill, desk: globex, role: agent}
  - staff.saved: {id: sue, desk: acme, role: supervisor}
  - deny: [user:sue view staff:bill, user:bill view_history dialogue:refund]

  - department.saved: {id: legal, desk: globex}
  - deny: [user:ada view department:legal, user:stan view_name department:legal, user:gus view staff:stan]
  - allow: user:gus edit department:legal
  - channel.saved: {id: acme-web, desk: globex}
  - who: user edit channel:acme-web
    is: [gus]
