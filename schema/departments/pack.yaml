summary: Staff, departments, templates and dialogues of a help desk
try: user:sue view_history dialogue:refund
samples:
  desk.saved:
    about: Creates a desk, or replaces its settings. Those in the list are on, and all others off.
    data: {id: acme, settings: [restricted_profiles]}
  desk.setting_set:
    about: Switches one setting.
    data: {id: acme, setting: hide_common_queue, enabled: true}
  desk.staff_set:
    about: Replaces the desk's staff and their roles. Whoever is left out loses every right.
    data: {id: acme, staff: [{id: ada, role: admin}, {id: abe, role: agent}]}
  desk.deleted:
    about: Deletes a desk, and so ends every right in it.
    data: {id: acme}
  staff.saved:
    about: Creates or updates a member of staff. The ID is the user's, and the role is admin, supervisor or agent.
    data: {id: abe, desk: acme, role: agent}
  staff.moved:
    about: Moves a person to another desk, and cuts their ties to departments, dialogues and templates.
    data: {id: abe, desk: globex, role: agent}
  staff.role_set:
    about: Changes the role of somebody who is on the desk.
    data: {id: abe, desk: acme, role: supervisor}
  staff.departments_set:
    about: Replaces the departments that a person belongs to.
    data: {id: abe, departments: [sales, billing]}
  staff.disabled:
    about: Suspends all of a person's rights in this pack. Others see them as before.
    data: {id: abe}
  staff.enabled:
    about: Gives a disabled person their rights back.
    data: {id: abe}
  staff.deleted:
    about: Deletes a member of staff. The user's rights in other packs stay.
    data: {id: abe}
  user.deleted:
    about: Deletes a person from every pack.
    data: {id: abe}
  department.saved:
    about: Creates a department, or moves it to another desk.
    data: {id: sales, desk: acme}
  department.members_set:
    about: Replaces the members.
    data: {id: sales, members: [abe, cleo]}
  department.member_added:
    about: Adds one member.
    data: {id: sales, user: abe}
  department.member_removed:
    about: Removes one member.
    data: {id: sales, user: abe}
  department.supervisors_set:
    about: Replaces the supervisors. Each counts only while they have the supervisor role.
    data: {id: billing, supervisors: [sue]}
  department.supervisor_added:
    about: Adds one supervisor.
    data: {id: billing, user: sue}
  department.supervisor_removed:
    about: Removes one supervisor.
    data: {id: billing, user: sue}
  department.deleted:
    about: Deletes a department. Members who had no other are then in no department.
    data: {id: sales}
  template.saved_for_desk:
    about: Creates a global template, or makes a template global.
    data: {id: greeting, desk: acme}
  template.saved_for_department:
    about: Creates a department's template, or moves a template to a department.
    data: {id: late-invoice, desk: acme, department: billing}
  template.saved_for_staff:
    about: Creates a personal template, or hands a template to one person.
    data: {id: sign-off, desk: acme, owner: abe}
  template.deleted:
    about: Deletes a template.
    data: {id: greeting}
  dialogue.saved:
    about: Creates or updates a dialogue. With an assignee of null it waits in the common queue.
    data: {id: quote, desk: acme, assignee: abe}
  dialogue.assigned:
    about: Records that a dialogue was taken, transferred or intercepted.
    data: {id: quote, assignee: cleo}
  dialogue.closed:
    about: Turns a live dialogue into history.
    data: {id: quote}
  dialogue.reopened:
    about: Makes a closed dialogue live again.
    data: {id: quote}
  dialogue.deleted:
    about: Deletes a dialogue, and so ends every right to its fragments.
    data: {id: quote}
  fragment.saved:
    about: Records who conducted one part of a dialogue.
    data: {id: quote-1, dialogue: quote, author: cleo}
  fragment.deleted:
    about: Deletes a fragment.
    data: {id: quote-1}
  channel.saved:
    about: Creates a channel, or moves it to another desk.
    data: {id: acme-web, desk: acme}
  channel.deleted:
    about: Deletes a channel.
    data: {id: acme-web}
