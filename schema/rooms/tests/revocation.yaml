name: rights go with the role, the kind or the membership
start: demo
steps:
  - workspace_user.role_granted: {id: amir, workspace: initech, role: support}
  - workspace_user.role_revoked: {id: amir, role: admin}
  - deny: [user:amir get room:invoice, user:amir update livechat:shop, user:amir update workspace_user:ivy]
  - allow: user:amir update_status workspace_user:amir
  - workspace.role_holders_set: {id: initech, role: support, users: [ivy]}
  - who: user support workspace:initech
    is: [ivy]
  - allow: user:stef update workspace_user:ivy
  - workspace_user.saved: {id: ivy, workspace: initech, kind: collaboration, roles: [support]}
  - deny: [user:stef update workspace_user:ivy, user:ivy update_status workspace_user:ivy]
  - workspace_user.saved: {id: stef, workspace: initech, kind: internal, roles: []}
  - deny: user:stef update workspace_group:night-shift

  # The creator keeps the right to invite, and nothing else.
  - room.member_removed: {id: launch, user: ivy}
  - deny: user:ivy get room:launch
  - allow: user:ivy invite room:launch
  - room.members_set: {id: launch, members: [suki]}
  - who: user get room:launch
    is: [suki]
  - room.saved: {id: lobby, workspace: initech, kind: private, creator: null}
  - who: user get room:lobby
    is: [amir]
  - deny: user:amir invite room:lobby

  - workspace_user.role_granted: {id: amir, workspace: initech, role: admin}
  - allow: user:amir get room:invoice
  - room.reopened: {id: invoice}
  - deny: user:amir get room:invoice

  - workspace_group.member_removed: {id: night-shift, user: suki}
  - workspace_user.groups_set: {id: ivy, groups: []}
  - workspace_user.groups_set: {id: cole, groups: [night-shift]}
  - who: user belong workspace_group:night-shift
    is: [cole]
---
name: a disabled person loses every right and gets them back, and a deleted one does not
start: demo
steps:
  - workspace_user.disabled: {id: amir}
  - workspace_user.disabled: {id: cole}
  - workspace_user.disabled: {id: vera}
  - deny: user:cole get room:launch
  - workspace_user.saved: {id: cole, workspace: initech, kind: internal, roles: [support]}
  - nothing: user:amir
  - nothing: user:cole
  - nothing: user:vera
  - workspace_user.enabled: {id: amir}
  - workspace_user.enabled: {id: cole}
  - workspace_user.enabled: {id: vera}
  - allow: [user:amir get room:invoice, user:cole get room:launch, user:vera get room:printer]

  - workspace_user.disabled: {id: stef}
  - workspace_user.moved: {id: stef, workspace: fresh, kind: internal, roles: [admin]}
  - deny: user:stef active workspace:fresh
  - workspace_user.enabled: {id: stef}
  - allow: user:stef create_livechat workspace:fresh

  - workspace_user.deleted: {id: ivy}
  - user.deleted: {id: suki}
  - nothing: user:ivy
  - nothing: user:suki
  - nothing: user:amir
    on: [workspace_user:ivy, workspace_user:suki]

  # A new person with an old ID inherits nothing.
  - workspace_user.saved: {id: ivy, workspace: initech, kind: internal, roles: []}
  - workspace_user.saved: {id: suki, workspace: initech, kind: internal, roles: []}
  - deny: ["user:ivy get,invite room:launch", user:ivy belong workspace_group:night-shift, user:suki get room:printer]
---
name: rights go with the parent
start: demo
steps:
  - room.deleted: {id: launch}
  - livechat.deleted: {id: shop}
  - workspace_group.deleted: {id: night-shift}
  - nothing: user:amir
    on: [room:launch, livechat:shop, workspace_group:night-shift]
  - room.saved: {id: launch, workspace: initech, kind: private, creator: stef}
  - deny: [user:cole get room:launch, user:ivy invite room:launch]

  - workspace.deleted: {id: initech}
  - nothing: user:amir
  - nothing: user:suki
  - nothing: user:vera
  - allow: user:hana get room:login
  - workspace.saved: {id: initech}
  - workspace_user.saved: {id: suki, workspace: initech, kind: internal, roles: [admin]}
  - nothing: user:suki
    on: [room, workspace_user:ivy]
---
name: a full list of people replaces kinds and roles, and shuts out the others
start: demo
steps:
  - workspace.users_set:
      id: initech
      users: [{id: amir, kind: internal, roles: [staffing]}, {id: hana, kind: internal, roles: []}, {id: cole, kind: collaboration, roles: []}]
  - who: user active workspace:initech
    is: [amir, cole, hana]
  - allow: user:amir update workspace_user:hana
  - deny: [user:amir update livechat:shop, user:amir update workspace_user:ivy, user:hana active workspace:hooli]
  - nothing: user:ivy
