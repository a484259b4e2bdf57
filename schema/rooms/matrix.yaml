roles:
  admin: {subject: user:amir, held: admin}
  staffing: {subject: user:stef, held: staffing}
  support: {subject: user:suki, held: support}
  internal_user: user:ivy
  collaboration_user: user:cole
  live_chat_user: user:vera
events:
  - workspace_user.saved: {id: $id, workspace: initech, kind: internal, roles: [$held]}
  - workspace_user.saved: {id: ivy, workspace: initech, kind: internal, roles: []}
  - workspace_user.saved: {id: cole, workspace: initech, kind: collaboration, roles: []}
  - workspace_user.saved: {id: vera, workspace: initech, kind: live_chat, roles: []}
  - workspace_user.saved: {id: other-internal, workspace: initech, kind: internal, roles: []}
  - workspace_user.saved: {id: other-collaboration, workspace: initech, kind: collaboration, roles: []}
  - workspace_user.saved: {id: other-live-chat, workspace: initech, kind: live_chat, roles: []}
  - workspace_group.saved: {id: team, workspace: initech}
  - workspace_group.member_added: {id: team, user: $id}
  - livechat.saved: {id: shop, workspace: initech}
  - room.saved: {id: by-$id, workspace: initech, kind: private, creator: $id}
  - room.member_added: {id: by-$id, user: $id}
  - room.saved: {id: public, workspace: initech, kind: public, creator: other-internal}
  - room.saved: {id: private, workspace: initech, kind: private, creator: other-internal}
  - room.saved: {id: private-joined, workspace: initech, kind: private, creator: other-internal}
  - room.member_added: {id: private-joined, user: $id}
  - room.saved: {id: open, workspace: initech, kind: support, creator: other-live-chat}
  - room.saved: {id: open-joined, workspace: initech, kind: support, creator: other-live-chat}
  - room.member_added: {id: open-joined, user: $id}
  - room.saved: {id: closed, workspace: initech, kind: support, creator: other-live-chat}
  - room.closed: {id: closed}
  - room.saved: {id: closed-joined, workspace: initech, kind: support, creator: other-live-chat}
  - room.member_added: {id: closed-joined, user: $id}
  - room.closed: {id: closed-joined}
rows:
  - {action: user_group.create, check: create_group workspace:initech, expect: yes yes no no no no}
  - {action: user_group.update, check: update workspace_group:team, expect: yes yes no no no no}
  - {action: user_group.delete, check: delete workspace_group:team, expect: yes yes no no no no}
  - {action: user_group.add_members, check: add_members workspace_group:team, expect: yes yes no no no no}
  - {action: user_group.remove_members, check: remove_members workspace_group:team, expect: yes yes no no no no}
  - {action: livechat.create, check: create_livechat workspace:initech, expect: yes no no no no no}
  - {action: livechat.update, check: update livechat:shop, expect: yes no no no no no}
  - {action: livechat.delete, check: delete livechat:shop, expect: yes no no no no no}
  - {action: user.create, check: create_user workspace:initech, expect: no no no no no no}
  - {action: user.update, when: self, check: update workspace_user:$id, expect: yes yes yes yes yes yes}
  - {action: user.update, when: another internal user, check: update workspace_user:other-internal, expect: yes yes no no no no}
  - {action: user.update, when: another collaboration user, check: update workspace_user:other-collaboration, expect: no no no no no no}
  - {action: user.update, when: another live chat user, check: update workspace_user:other-live-chat, expect: no no no no no no}
  - {action: user.delete, when: self, check: delete workspace_user:$id, expect: no no no no no no}
  - {action: user.delete, when: another internal user, check: delete workspace_user:other-internal, expect: no no no no no no}
  - {action: user.list_groups, when: self, check: list_groups workspace_user:$id, expect: yes yes yes yes yes yes}
  - {action: user.list_groups, when: another internal user, check: list_groups workspace_user:other-internal, expect: no no no no no no}
  - {action: user.get_status, when: self, check: get_status workspace_user:$id, expect: yes yes yes yes yes yes}
  - {action: user.get_status, when: another internal user, check: get_status workspace_user:other-internal, expect: no no no no no no}
  - {action: status.update, check: update_status workspace_user:$id, expect: no no yes no no no}
  - {action: room.create, when: public, check: create_public_room workspace:initech, expect: yes yes yes yes yes no}
  - {action: room.create, when: private, check: create_private_room workspace:initech, expect: yes yes yes yes yes no}
  - {action: room.create, when: support, check: create_support_room workspace:initech, expect: no no no no no yes}
  - {action: room.invite, when: creator of the room, check: invite room:by-$id, expect: yes yes yes yes yes no}
  - {action: room.invite, when: only a member, check: invite room:private-joined, expect: no no no no no no}
  - {action: room.be_invited, check: be_invited room:private, expect: yes yes yes yes yes no}
  - {action: room.update, when: creator of the room, check: update room:by-$id, expect: no no no no no no}
  - {action: room.delete, when: creator of the room, check: delete room:by-$id, expect: no no no no no no}
  - {action: room.get, when: public; not a member, check: get room:public, expect: yes yes yes yes yes no}
  - {action: room.get, when: private; member, check: get room:private-joined, expect: yes yes yes yes yes no}
  - {action: room.get, when: private; not a member, check: get room:private, expect: no no no no no no}
  - {action: room.get, when: open support; member, check: get room:open-joined, expect: yes yes yes yes yes yes}
  - {action: room.get, when: open support; not a member, check: get room:open, expect: no no no no no no}
  - {action: room.get, when: closed support; member, check: get room:closed-joined, expect: yes yes yes yes yes yes}
  - {action: room.get, when: closed support; not a member, check: get room:closed, expect: yes no no no no no}
