roles:
  user: {subject: user:uma, held: user}
  conversation_admin: {subject: user:carl, held: user}
  group_admin: {subject: user:grace, held: user}
  space_admin: {subject: user:spike, held: user}
  editor: {subject: user:ed, held: editor}
  managing_editor: {subject: user:mona, held: managing_editor}
  administrator: {subject: user:adele, held: administrator}
events:
  - intranet.saved: {id: umbrella}
  - intranet_user.saved: {id: $id, intranet: umbrella, role: $held}
  - intranet_user.saved: {id: guest, intranet: umbrella, role: user}
  - intranet_user.saved: {id: deputy, intranet: umbrella, role: user}
  - space.saved: {id: plant, intranet: umbrella}
  - space.admin_added: {id: plant, user: spike}
  - intranet_group.saved: {id: internal, intranet: umbrella, open: false}
  - intranet_group.members_set: {id: internal, members: [guest, deputy]}
  - intranet_group.member_added: {id: internal, user: $id}
  - intranet_group.admin_added: {id: internal, user: grace}
  - intranet_group.saved: {id: open, intranet: umbrella, open: true}
  - conversation.saved_private: {id: with-$id, intranet: umbrella, creator: guest, recipient: $id}
  - conversation.saved_private: {id: of-others, intranet: umbrella, creator: guest, recipient: deputy}

  # Chats that every role takes part in. Carl administers them with a deputy, and the last one alone.
  - conversation.saved_hand_picked: {id: picked, intranet: umbrella}
  - conversation.participants_set: {id: picked, participants: [guest], admins: [carl, deputy]}
  - conversation.participant_added: {id: picked, user: $id}
  - conversation.saved_for_group: {id: internal, intranet: umbrella, group: internal}
  - conversation.participants_set: {id: internal, participants: [guest], admins: [carl, deputy]}
  - conversation.participant_added: {id: internal, user: $id}
  - conversation.saved_for_group: {id: open, intranet: umbrella, group: open}
  - conversation.participants_set: {id: open, participants: [guest], admins: [carl, deputy]}
  - conversation.participant_added: {id: open, user: $id}
  - conversation.saved_for_group: {id: one-admin, intranet: umbrella, group: open}
  - conversation.participants_set: {id: one-admin, participants: [guest], admins: [carl]}
  - conversation.participant_added: {id: one-admin, user: $id}

  # Chats that no role takes part in.
  - conversation.saved_for_group: {id: inviting, intranet: umbrella, group: internal}
  - conversation.admin_appointed: {id: inviting, user: deputy}
  - conversation.saved_for_group: {id: not-inviting, intranet: umbrella, group: internal}
  - conversation.admin_appointed: {id: not-inviting, user: deputy}
  - conversation.saved_for_group: {id: open-to-all, intranet: umbrella, group: open}
  - conversation.admin_appointed: {id: open-to-all, user: deputy}
  - conversation.invited: {id: inviting, user: $id}
rows:
  - {action: private_chat.create, check: create_private_chat intranet:umbrella, expect: yes yes yes yes yes yes yes}
  - {action: private_chat.view, when: participant, check: view conversation:with-$id, expect: yes yes yes yes yes yes yes}
  - {action: private_chat.view, when: not a participant, check: view conversation:of-others, expect: no no no no no no no}
  - {action: private_chat.view_profile, when: participant, check: view_profile conversation:with-$id, expect: yes yes yes yes yes yes yes}
  - {action: private_chat.mute, when: participant, check: mute conversation:with-$id, expect: yes yes yes yes yes yes yes}
  - {action: private_chat.archive, when: participant, check: archive conversation:with-$id, expect: yes yes yes yes yes yes yes}
  - {action: private_chat.delete, when: participant, check: delete conversation:with-$id, expect: no no no no no no no}
  - {action: group_chat.create, when: 127 users, check: create_group_chat intranet:umbrella, context: {user_count: 127}, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.create, when: 128 users, check: create_group_chat intranet:umbrella, context: {user_count: 128}, expect: no no no no no no no}
  - {action: group_chat.add_users, when: participant; hand-picked chat; 127 users afterwards, check: add_users conversation:picked, context: {user_count: 127}, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.add_users, when: participant; hand-picked chat; 128 users afterwards, check: add_users conversation:picked, context: {user_count: 128}, expect: no no no no no no no}
  - {action: group_chat.create_from_group, when: the group admin's group, check: create_chat intranet_group:internal, expect: no no yes no no yes yes}
  - {action: group_chat.create_from_group, when: another group, check: create_chat intranet_group:open, expect: no no no no no yes yes}
  - {action: group_chat.join, when: internal group; invited, check: join conversation:inviting, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.join, when: internal group; not invited, check: join conversation:not-inviting, expect: no no no no no no no}
  - {action: group_chat.join, when: open group, check: join conversation:open-to-all, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.leave, when: internal group; participant, check: leave conversation:internal, expect: no no no no no no no}
  - {action: group_chat.leave, when: open group; participant; two admins, check: leave conversation:open, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.leave, when: open group; participant; one admin, check: leave conversation:one-admin, expect: yes no yes yes yes yes yes}
  - {action: group_chat.leave, when: hand-picked chat; participant; two admins, check: leave conversation:picked, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.view, when: participant, check: view conversation:internal, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.view, when: not a participant, check: view conversation:open-to-all, expect: no no no no no no no}
  - {action: group_chat.mute, when: participant, check: mute conversation:internal, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.archive, when: participant, check: archive conversation:internal, expect: yes yes yes yes yes yes yes}
  - {action: group_chat.delete, when: participant, check: delete conversation:internal, expect: no yes no no no no no}
  - {action: group_chat.change_icon, when: participant, check: change_icon conversation:internal, expect: no yes no no no no no}
  - {action: group_chat.change_title, when: participant, check: change_title conversation:internal, expect: no yes no no no no no}
  - {action: group_chat.remove_participant, when: internal group; participant, check: remove participation:internal/guest, expect: no yes no no no no no}
  - {action: group_chat.remove_participant, when: open group; participant, check: remove participation:open/guest, expect: no yes no no no no no}
  - {action: group_chat.remove_participant, when: hand-picked chat; participant, check: remove participation:picked/guest, expect: no yes no no no no no}
  - {action: group_chat.remove_participant, when: oneself, check: remove participation:picked/$id, expect: no no no no no no no}
  - {action: group_chat.appoint_admin, when: participant, check: appoint_admin participation:internal/guest, expect: no yes no no no no no}
  - {action: group_chat.give_up_admin, when: participant; two admins, check: give_up_admin conversation:open, expect: no yes no no no no no}
  - {action: group_chat.give_up_admin, when: participant; one admin, check: give_up_admin conversation:one-admin, expect: no no no no no no no}
  - {action: group_chat.withdraw_admin, when: participant; another admin's rights, check: withdraw_admin participation:open/deputy, expect: no yes no no no no no}
  - {action: group_chat.withdraw_admin, when: participant; own rights; two admins, check: withdraw_admin participation:open/$id, expect: no no no no no no no}
  - {action: group_chat.withdraw_admin, when: participant; the only admin's rights, check: withdraw_admin participation:one-admin/carl, expect: no no no no no no no}
