name: nobody raises their own rights
start: demo
steps:
  - who: user change_roles workspace_user:stef
    is: []
  - deny: [user:cole invite room:launch, user:amir invite room:launch, user:suki update_status workspace_user:ivy]

  # Staffing may join any group, and gains no room by it.
  - workspace_group.member_added: {id: night-shift, user: stef}
  - list: user:stef get room
    is: [lobby]

  # A role counts for internal users only.
  - workspace.role_holders_set: {id: initech, role: admin, users: [amir, cole, vera]}
  - who: user create_livechat workspace:initech
    is: [amir]
  - deny: [user:cole get room:invoice, user:vera get room:invoice]
  - workspace_user.role_granted: {id: cole, workspace: initech, role: staffing}
  - deny: user:cole create_group workspace:initech

  # A visitor reads support rooms only, and invites nobody even to their own.
  - room.member_added: {id: lobby, user: vera}
  - room.member_added: {id: launch, user: vera}
  - list: user:vera get room
    is: [printer]
  - deny: user:vera invite,be_invited room:printer

  # Closing opens no other kind of room to admins.
  - room.closed: {id: launch}
  - deny: user:amir get room:launch

  - event: {type: workspace_user.role_granted, data: {id: cole, workspace: initech, role: internal_user}}
    outcome: rejected
  - event: {type: workspace_user.saved, data: {id: cole, workspace: initech, kind: admin, roles: []}}
    outcome: rejected
  - event: {type: room.saved, data: {id: launch, workspace: initech, kind: secret, creator: ivy}}
    outcome: rejected
