# A role is written to the relation {role}_role, and a setting to the relation of its name with the
# subject user:*. No other relation fits either form, so a misspelled name is rejected.
#
# A membership is three tuples, always written together: department#member for what the person may do,
# staff#department for what others may do to them, and department#anyone (see the schema).
mirrors:
  staff#department: department#staff

events:
  desk.saved:
    - remove: desk:{data.id}#restricted_profiles|hide_anothers_chats|hide_common_queue|allow_chat_delete_for_admins
    - remove: desk:{data.id}#hide_anothers_chats_in_history|show_chats_from_other_departments_in_history
    - add: desk:{data.id}#{setting}@user:*
      for: setting in data.settings
  desk.setting_set:
    - remove: desk:{data.id}#{data.setting}@user:*
    - add: desk:{data.id}#{data.setting}@user:*
      if: data.enabled
  desk.staff_set:
    - remove: desk:{data.id}#member|admin_role|supervisor_role|agent_role
    - remove: staff:*#desk@desk:{data.id}
    - remove: desk:*#member|admin_role|supervisor_role|agent_role@user:{s.id}
      for: s in data.staff
    - add: desk:{data.id}#member@user:{s.id}
      for: s in data.staff
    - add: desk:{data.id}#disabled@staff_list:disabled#member
    - add: desk:{data.id}#{s.role}_role@user:{s.id}
      for: s in data.staff
    - set: staff:{s.id}#desk
      to: desk:{data.id}
      for: s in data.staff
    - add: staff:{s.id}#user@user:{s.id}
      for: s in data.staff
  desk.deleted:
    - delete: desk:{data.id}

  staff.saved:
    - remove: desk:*#member|admin_role|supervisor_role|agent_role@user:{data.id}
    - add: desk:{data.desk}#member@user:{data.id}
    - add: desk:{data.desk}#disabled@staff_list:disabled#member
    - add: desk:{data.desk}#{data.role}_role@user:{data.id}
    - set: staff:{data.id}#desk
      to: desk:{data.desk}
    - add: staff:{data.id}#user@user:{data.id}
  staff.moved:
    - delete: staff:{data.id}
    - remove: department:*#member|supervisor@user:{data.id}
    - remove: desk:*#member|admin_role|supervisor_role|agent_role@user:{data.id}
    - add: desk:{data.desk}#member@user:{data.id}
    - add: desk:{data.desk}#disabled@staff_list:disabled#member
    - add: desk:{data.desk}#{data.role}_role@user:{data.id}
    - add: staff:{data.id}#desk@desk:{data.desk}
    - add: staff:{data.id}#user@user:{data.id}
  staff.role_set:
    - remove: desk:{data.desk}#admin_role|supervisor_role|agent_role@user:{data.id}
    - add: desk:{data.desk}#{data.role}_role@user:{data.id}
  staff.departments_set:
    - remove: department:*#member@user:{data.id}
    - add: department:{d}#member@user:{data.id}
      for: d in data.departments
    - set: staff:{data.id}#department
      to: department:{d}
      for: d in data.departments
    - add: department:{d}#anyone@user:*
      for: d in data.departments
  staff.disabled:
    - add: staff_list:disabled#member@user:{data.id}
  staff.enabled:
    - remove: staff_list:disabled#member@user:{data.id}
  staff.deleted:
    - delete: staff:{data.id}
    - remove: department:*#member|supervisor@user:{data.id}
    - remove: desk:*#member|admin_role|supervisor_role|agent_role@user:{data.id}
    - remove: staff_list:disabled#member@user:{data.id}
  user.deleted:
    - delete: user:{data.id}
    - delete: staff:{data.id}

  department.saved:
    - set: department:{data.id}#desk
      to: desk:{data.desk}
    - add: department:{data.id}#anyone@user:*
  department.members_set:
    - set: department:{data.id}#member
      to: user:{m}
      for: m in data.members
    - remove: staff:*#department@department:{data.id}
    - add: staff:{m}#department@department:{data.id}
      for: m in data.members
    - add: department:{data.id}#anyone@user:*
  department.member_added:
    - add: department:{data.id}#member@user:{data.user}
    - add: staff:{data.user}#department@department:{data.id}
    - add: department:{data.id}#anyone@user:*
  department.member_removed:
    - remove: department:{data.id}#member@user:{data.user}
    - remove: staff:{data.user}#department@department:{data.id}
    # This leaves an older member_added nothing to write, so that it is reported as stale.
    - add: department:{data.id}#anyone@user:*
  department.supervisors_set:
    - set: department:{data.id}#supervisor
      to: user:{s}
      for: s in data.supervisors
  department.supervisor_added:
    - add: department:{data.id}#supervisor@user:{data.user}
  department.supervisor_removed:
    - remove: department:{data.id}#supervisor@user:{data.user}
  department.deleted:
    - delete: department:{data.id}

  # Each of the three replaces whatever the template was.
  template.saved_for_desk:
    - remove: template:{data.id}#desk|global|department|owner
    - add: template:{data.id}#desk@desk:{data.desk}
    - add: template:{data.id}#global@desk:{data.desk}
  template.saved_for_department:
    - remove: template:{data.id}#desk|global|department|owner
    - add: template:{data.id}#desk@desk:{data.desk}
    - add: template:{data.id}#department@department:{data.department}
  template.saved_for_staff:
    - remove: template:{data.id}#desk|global|department|owner
    - add: template:{data.id}#desk@desk:{data.desk}
    - add: template:{data.id}#owner@staff:{data.owner}
  template.deleted:
    - delete: template:{data.id}

  dialogue.saved:
    - remove: dialogue:{data.id}#desk|assignee|queue
    - add: dialogue:{data.id}#desk@desk:{data.desk}
    - add: dialogue:{data.id}#assignee@staff:{data.assignee}
      if: data.assignee != null
    - add: dialogue:{data.id}#queue@desk:{data.desk}
      if: data.assignee == null
  dialogue.assigned:
    - remove: dialogue:{data.id}#assignee|queue
    - add: dialogue:{data.id}#assignee@staff:{data.assignee}
  dialogue.closed:
    - add: dialogue:{data.id}#closed@user:*
  dialogue.reopened:
    - remove: dialogue:{data.id}#closed
  dialogue.deleted:
    - delete: dialogue:{data.id}

  fragment.saved:
    - set: fragment:{data.id}#dialogue
      to: dialogue:{data.dialogue}
    - set: fragment:{data.id}#author
      to: staff:{data.author}
  fragment.deleted:
    - delete: fragment:{data.id}

  channel.saved:
    - set: channel:{data.id}#desk
      to: desk:{data.desk}
  channel.deleted:
    - delete: channel:{data.id}
#
# Whatever lets somebody into a desk also links it to the list of disabled people, so that nobody has
# rights there while the list is out of reach.
