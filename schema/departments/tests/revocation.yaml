name: rights go with the role or the membership
start: demo
steps:
  - list: user:sue view_history dialogue
    is: [refund]
  - staff.role_set: {id: sue, desk: acme, role: agent}
  - deny: [user:sue edit department:billing, user:sue view staff:bill, user:sue edit template:late-invoice]
  - list: user:sue view_history dialogue
    is: [discount, password]
  - staff.role_set: {id: sue, desk: acme, role: supervisor}
  - allow: user:sue edit department:billing
  - department.supervisor_removed: {id: billing, user: sue}
  - nothing: user:sue
    on: [department:billing, dialogue:refund]
    except: [use_templates]
  - department.supervisors_set: {id: legal, supervisors: [sue]}
  - allow: user:sue view staff:stan
  - department.supervisors_set: {id: legal, supervisors: []}
  - deny: user:sue view staff:stan

  # "In no department" follows the memberships, in each of their forms.
  - department.member_added: {id: legal, user: noor}
  - deny: [user:abe view staff:noor, user:abe view_history dialogue:password]
  - department.member_removed: {id: legal, user: noor}
  - allow: [user:abe view staff:noor, user:abe view_history dialogue:password]
  - staff.departments_set: {id: cleo, departments: [legal]}
  - deny: [user:abe view staff:cleo, user:cleo view staff:abe, user:cleo view_name department:sales]
  - allow: user:cleo view staff:stan
  - department.members_set: {id: legal, members: [stan]}
  - deny: user:cleo view staff:stan
  - allow: user:abe view staff:cleo

  - dialogue.assigned: {id: quote, assignee: stan}
  - who: user close dialogue:quote
    is: [ada, stan]
  - dialogue.saved: {id: quote, desk: acme, assignee: null}
  - who: user close dialogue:quote
    is: [ada]

  - desk.staff_set: {id: acme, staff: [{id: ada, role: agent}, {id: stan, role: admin}]}
  - nothing: user:abe
  - nothing: user:sue
  - who: user edit_settings desk:acme
    is: [stan]
  - list: user:stan view staff
    is: [ada, stan]
---
name: a disabled person loses every right and gets them back, and a deleted one does not
start: demo
steps:
  - staff.disabled: {id: ada}
  - staff.disabled: {id: sue}
  - staff.disabled: {id: abe}
  - staff.saved: {id: abe, desk: acme, role: agent}
  - nothing: user:ada
  - nothing: user:sue
  - nothing: user:abe
  - allow: user:cleo view staff:abe
  - deny: user:stan view staff:abe
  - staff.enabled: {id: ada}
  - staff.enabled: {id: sue}
  - staff.enabled: {id: abe}
  - allow: [user:ada edit_settings desk:acme, user:sue edit department:billing, user:abe close dialogue:quote, user:abe edit template:sign-off]

  - staff.disabled: {id: bill}
  - staff.moved: {id: bill, desk: fresh, role: admin}
  - nothing: user:bill
    on: [desk:fresh]
  - staff.disabled: {id: stan}
  - desk.staff_set: {id: listed, staff: [{id: stan, role: admin}]}
  - staff.disabled: {id: noor}
  - staff.saved: {id: noor, desk: saved, role: admin}
  - deny: [user:stan active desk:listed, user:noor active desk:saved]
  - staff.enabled: {id: bill}
  - allow: user:bill edit_settings desk:fresh

  - staff.deleted: {id: abe}
  - user.deleted: {id: sue}
  - staff.role_set: {id: abe, desk: acme, role: admin}
  - nothing: user:abe
  - nothing: user:sue
  - nothing: user:ada
    on: [staff:abe, staff:sue]
  # What they owned falls to the admins.
  - who: user use template:sign-off
    is: [ada]
  - who: user view dialogue:quote
    is: [ada]

  # A new person with an old ID inherits nothing.
  - staff.saved: {id: abe, desk: acme, role: agent}
  - staff.saved: {id: sue, desk: acme, role: supervisor}
  - deny: [user:abe use template:sign-off, user:abe close dialogue:quote, user:abe view staff:cleo, user:sue view department:billing]
---
name: rights go with the parent
start: demo
steps:
  - template.saved_for_staff: {id: greeting, desk: acme, owner: cleo}
  - who: user use template:greeting
    is: [ada, cleo]
  - template.deleted: {id: greeting}
  - fragment.deleted: {id: quote-2}
  - channel.deleted: {id: acme-web}
  - nothing: user:ada
    on: [template:greeting, fragment:quote-2, channel:acme-web]
  - allow: user:ada view fragment:quote-1
  - dialogue.deleted: {id: quote}
  - who: user view fragment:quote-1
    is: []

  - department.deleted: {id: billing}
  - deny: [user:sue view_history dialogue:refund, user:sue view_dashboard staff:bill]
  - who: user use template:late-invoice
    is: [ada]
  - allow: user:abe view staff:bill
  - department.saved: {id: billing, desk: acme}
  - deny: [user:sue view department:billing, user:bill view_name department:billing]

  - desk.deleted: {id: acme}
  - nothing: user:ada
  - nothing: user:sue
  - nothing: user:abe
  - allow: user:gus edit_settings desk:globex
  - staff.saved: {id: mallory, desk: acme, role: admin}
  - nothing: user:mallory
    on: [department, template, dialogue, staff:abe]
