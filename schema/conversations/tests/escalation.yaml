name: nobody raises their own rights
start: demo
steps:
  - who: user appoint_admin participation:lunch/uma
    is: [carl]
  - who: user appoint_admin participation:lunch/adele
    is: []
  - who: user invite conversation:budget
    is: [carl, grace]
  - deny: user:carl invite conversation:lunch
  - deny: user:carl add_users conversation:budget
    context: {user_count: 4}

  # No system role reads other people's chats or lets itself into them.
  - nothing: user:adele
    on: [conversation:aside, conversation:lunch, conversation:budget, participation]
  - list: user:mona view conversation
    is: []

  # Nothing lets a third person into a private conversation, or gives it an admin.
  - conversation.admin_appointed: {id: aside, user: adele}
  - conversation.admin_appointed: {id: aside, user: uma}
  - conversation.invited: {id: aside, user: ed}
  - who: user view conversation:aside
    is: [carl, uma]
  - deny: [user:uma delete conversation:aside, user:ed join conversation:aside]

  # An invitation is for the group's members, and is good once.
  - conversation.invited: {id: budget, user: spike}
  - who: user join conversation:budget
    is: [ed]
  - conversation.participant_added: {id: budget, user: ed}
  - conversation.participants_set: {id: budget, participants: [uma], admins: [carl]}
  - nothing: user:ed
    on: [conversation:budget]

  # An admin who leaves an open group's chat comes back as a participant.
  - conversation.participant_removed: {id: marathon, user: carl}
  - conversation.participant_added: {id: marathon, user: carl}
  - deny: user:carl delete conversation:marathon

  - event: {type: intranet_user.role_set, data: {id: uma, intranet: umbrella, role: member}}
    outcome: rejected
  - event: {type: intranet_group.saved, data: {id: finance, intranet: umbrella, open: "false"}}
    outcome: rejected
---
name: the limit of 127 users needs a count
start: demo
steps:
  - conditional: [user:uma create_group_chat intranet:umbrella, user:uma add_users conversation:lunch]
    missing: [user_count]
  - deny: [user:spike add_users conversation:lunch, user:wes create_group_chat intranet:umbrella]
  - allow: user:uma create_group_chat intranet:umbrella
    context: {user_count: 1}
  - deny: user:uma create_group_chat intranet:umbrella
    context: {user_count: -1}
  - list: user:uma add_users conversation
    context: {user_count: 127}
    is: [lunch]
  - list: user:uma add_users conversation
    context: {user_count: 128}
    is: []
---
name: the last admin cannot step down, however the others went
start: demo
steps:
  - deny: user:carl give_up_admin,leave conversation:lunch
  - conversation.admin_appointed: {id: lunch, user: uma}
  - who: user give_up_admin conversation:lunch
    is: [carl, uma]
  - conversation.admin_withdrawn: {id: lunch, user: uma}
  - deny: user:carl give_up_admin,leave conversation:lunch
  - allow: user:uma leave conversation:lunch

  - conversation.admin_appointed: {id: lunch, user: uma}
  - conversation.participant_removed: {id: lunch, user: uma}
  - deny: user:carl give_up_admin,leave conversation:lunch

  - conversation.admin_appointed: {id: lunch, user: uma}
  - conversation.participants_set: {id: lunch, participants: [ed], admins: [carl]}
  - deny: user:carl give_up_admin,leave conversation:lunch

  # A disabled admin relieves nobody, and can still be removed.
  - conversation.admin_appointed: {id: lunch, user: uma}
  - intranet_user.disabled: {id: uma}
  - deny: user:carl give_up_admin,leave conversation:lunch
  - allow: user:carl withdraw_admin,remove participation:lunch/uma
  - intranet_user.enabled: {id: uma}
  - allow: user:carl give_up_admin,leave conversation:lunch

  - user.deleted: {id: uma}
  - deny: user:carl give_up_admin,leave conversation:lunch
  - conversation.admin_appointed: {id: lunch, user: ed}
  - intranet_user.deleted: {id: ed}
  - deny: user:carl give_up_admin,leave conversation:lunch
  - conversation.admin_appointed: {id: lunch, user: spike}
  - intranet.users_set: {id: umbrella, users: [{id: carl, role: user}]}
  - deny: user:carl give_up_admin,leave conversation:lunch
  - allow: user:carl delete conversation:lunch
