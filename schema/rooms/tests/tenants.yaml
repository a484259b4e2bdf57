name: no right reaches another workspace
start: demo
steps:
  # Facts that point across workspaces.
  - room.saved: {id: launch, workspace: initech, kind: private, creator: hugo}
  - room.member_added: {id: launch, user: hugo}
  - room.member_added: {id: printer, user: hal}
  - workspace_group.member_added: {id: night-shift, user: hugo}
  - workspace_user.role_granted: {id: hana, workspace: initech, role: admin}
  - nothing: user:hana
    on: &initech [workspace:initech, workspace_user:ivy, workspace_group:night-shift, livechat:shop, room:lobby,
      room:launch, room:printer, room:invoice]
  - nothing: user:hugo
    on: *initech
  - nothing: user:hal
    on: *initech
  - nothing: user:amir
    on: [workspace:hooli, workspace_user:hugo, workspace_group:helpline, livechat:store, room:plaza, room:login]
  - list: user:amir get room
    is: [invoice, lobby]
  - who: user get room:plaza
    is: [hana, hugo]
  - nothing: user:outsider
---
name: whoever or whatever moves to another workspace leaves the old one behind
start: demo
steps:
  - workspace_user.moved: {id: ivy, workspace: hooli, kind: internal, roles: []}
  - list: user:ivy get room
    is: [plaza]
  - who: user update workspace_user:ivy
    is: [hana, ivy]
  - workspace_user.moved: {id: ivy, workspace: initech, kind: internal, roles: []}
  - deny: ["user:ivy get,invite room:launch", user:ivy belong workspace_group:night-shift]

  # workspace_user.saved keeps the old ties, and they give nothing.
  - workspace_user.saved: {id: suki, workspace: hooli, kind: internal, roles: []}
  - nothing: user:suki
    on: [workspace:initech, room:printer, room:invoice, workspace_group:night-shift]
  - deny: user:suki update_status workspace_user:suki

  - room.saved: {id: lobby, workspace: hooli, kind: public, creator: amir}
  - nothing: user:amir
    on: [room:lobby]
  - allow: user:hugo get room:lobby
  - livechat.saved: {id: shop, workspace: hooli}
  - who: user update livechat:shop
    is: [hana]
  - workspace_group.saved: {id: night-shift, workspace: hooli}
  - who: user add_members workspace_group:night-shift
    is: [hana]
