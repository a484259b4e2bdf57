# A person's kind is written to the relation {kind}_user, a role to {role}_role, and a room's kind to
# {kind}_in. No other relation fits these forms, so a misspelled name is rejected.
events:
  # A workspace has no facts of its own. It exists once somebody is in it.
  workspace.saved: []
  workspace.users_set:
    - remove: workspace:{data.id}#internal_user|collaboration_user|live_chat_user|admin_role|staffing_role|support_role
    - remove: workspace_user:*#workspace|employer@workspace:{data.id}
    - remove: workspace:*#internal_user|collaboration_user|live_chat_user|admin_role|staffing_role|support_role@user:{u.id}
      for: u in data.users
    - remove: workspace_user:{u.id}#workspace|employer
      for: u in data.users
    - add: workspace:{data.id}#disabled@workspace_user_list:disabled#member
    - add: workspace:{data.id}#{u.kind}_user@user:{u.id}
      for: u in data.users
    - add: workspace:{data.id}#admin_role@user:{u.id}
      for: u in data.users
      if: '"admin" in u.roles'
    - add: workspace:{data.id}#staffing_role@user:{u.id}
      for: u in data.users
      if: '"staffing" in u.roles'
    - add: workspace:{data.id}#support_role@user:{u.id}
      for: u in data.users
      if: '"support" in u.roles'
    - add: workspace_user:{u.id}#user@user:{u.id}
      for: u in data.users
    - add: workspace_user:{u.id}#workspace@workspace:{data.id}
      for: u in data.users
    - add: workspace_user:{u.id}#employer@workspace:{data.id}
      for: u in data.users
      if: u.kind == "internal"
  workspace.role_holders_set:
    - set: workspace:{data.id}#{data.role}_role
      to: user:{u}
      for: u in data.users
  workspace.deleted:
    - delete: workspace:{data.id}

  workspace_user.saved:
    - remove: workspace:*#internal_user|collaboration_user|live_chat_user@user:{data.id}
    - remove: workspace:*#admin_role|staffing_role|support_role@user:{data.id}
    - remove: workspace_user:{data.id}#workspace|employer
    - add: workspace:{data.workspace}#{data.kind}_user@user:{data.id}
    - add: workspace:{data.workspace}#disabled@workspace_user_list:disabled#member
    - add: workspace:{data.workspace}#{role}_role@user:{data.id}
      for: role in data.roles
    - add: workspace_user:{data.id}#user@user:{data.id}
    - add: workspace_user:{data.id}#workspace@workspace:{data.workspace}
    - add: workspace_user:{data.id}#employer@workspace:{data.workspace}
      if: data.kind == "internal"
  workspace_user.moved:
    - remove: room:*#creator|member@user:{data.id}
    - remove: workspace_group:*#member@user:{data.id}
    - remove: workspace:*#internal_user|collaboration_user|live_chat_user@user:{data.id}
    - remove: workspace:*#admin_role|staffing_role|support_role@user:{data.id}
    - remove: workspace_user:{data.id}#workspace|employer
    - add: workspace:{data.workspace}#{data.kind}_user@user:{data.id}
    - add: workspace:{data.workspace}#disabled@workspace_user_list:disabled#member
    - add: workspace:{data.workspace}#{role}_role@user:{data.id}
      for: role in data.roles
    - add: workspace_user:{data.id}#user@user:{data.id}
    - add: workspace_user:{data.id}#workspace@workspace:{data.workspace}
    - add: workspace_user:{data.id}#employer@workspace:{data.workspace}
      if: data.kind == "internal"
  workspace_user.role_granted:
    - add: workspace:{data.workspace}#{data.role}_role@user:{data.id}
  workspace_user.role_revoked:
    - remove: workspace:*#{data.role}_role@user:{data.id}
  workspace_user.groups_set:
    - remove: workspace_group:*#member@user:{data.id}
    - add: workspace_group:{g}#member@user:{data.id}
      for: g in data.groups
  workspace_user.disabled:
    - add: workspace_user_list:disabled#member@user:{data.id}
  workspace_user.enabled:
    - remove: workspace_user_list:disabled#member@user:{data.id}
  workspace_user.deleted:
    - delete: workspace_user:{data.id}
    - remove: room:*#creator|member@user:{data.id}
    - remove: workspace_group:*#member@user:{data.id}
    - remove: workspace:*#internal_user|collaboration_user|live_chat_user@user:{data.id}
    - remove: workspace_user_list:disabled#member@user:{data.id}
    - remove: workspace:*#admin_role|staffing_role|support_role@user:{data.id}
  user.deleted:
    - delete: user:{data.id}
    - delete: workspace_user:{data.id}

  workspace_group.saved:
    - set: workspace_group:{data.id}#workspace
      to: workspace:{data.workspace}
  workspace_group.members_set:
    - set: workspace_group:{data.id}#member
      to: user:{m}
      for: m in data.members
  workspace_group.member_added:
    - add: workspace_group:{data.id}#member@user:{data.user}
  workspace_group.member_removed:
    - remove: workspace_group:{data.id}#member@user:{data.user}
  workspace_group.deleted:
    - delete: workspace_group:{data.id}

  livechat.saved:
    - set: livechat:{data.id}#workspace
      to: workspace:{data.workspace}
  livechat.deleted:
    - delete: livechat:{data.id}

  room.saved:
    - remove: room:{data.id}#workspace|public_in|private_in|support_in|creator
    - add: room:{data.id}#workspace@workspace:{data.workspace}
    - add: room:{data.id}#{data.kind}_in@workspace:{data.workspace}
    - add: room:{data.id}#creator@user:{data.creator}
      if: data.creator != null
  room.members_set:
    - set: room:{data.id}#member
      to: user:{m}
      for: m in data.members
  room.member_added:
    - add: room:{data.id}#member@user:{data.user}
  room.member_removed:
    - remove: room:{data.id}#member@user:{data.user}
  room.closed:
    - add: room:{data.id}#closed@user:*
  room.reopened:
    - remove: room:{data.id}#closed
  room.deleted:
    - delete: room:{data.id}
#
# Whatever lets somebody into a workspace also links it to the list of disabled people, so that nobody has
# rights there while the list is out of reach.
