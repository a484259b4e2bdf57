name: rights go with the role or the membership
start: demo
steps:
  - intranet_user.role_set: {id: mona, intranet: umbrella, role: editor}
  - intranet_group.admins_set: {id: finance, admins: [uma, ed]}
  - intranet_group.admin_removed: {id: finance, user: ed}
  - who: user create_chat intranet_group:finance
    is: [adele, uma]
  - space.admins_set: {id: plant, admins: [uma, ed]}
  - space.admin_removed: {id: plant, user: ed}
  - who: user administer space:plant
    is: [uma]

  # The chat of an internal group is for as long as the group is.
  - who: user view conversation:budget
    is: [carl, uma]
  - intranet_group.member_removed: {id: finance, user: carl}
  - nothing: user:carl
    on: [conversation:budget, participation:budget/uma]
  - allow: user:ed join conversation:budget
  - intranet_user.groups_set: {id: ed, groups: [runners]}
  - deny: user:ed join conversation:budget
  - intranet_group.members_set: {id: finance, members: [ed, spike]}
  - conversation.invitations_set: {id: budget, users: [spike]}
  - who: user join conversation:budget
    is: [spike]
  - conversation.uninvited: {id: budget, user: spike}
  - deny: user:spike join conversation:budget

  # When an open group turns internal, its chat keeps the members only.
  - conversation.participant_added: {id: marathon, user: uma}
  - allow: user:uma view,leave conversation:marathon
  - intranet_group.saved: {id: runners, intranet: umbrella, open: false}
  - nothing: user:uma
    on: [conversation:marathon]
  - allow: user:spike view conversation:marathon
  - deny: user:spike leave conversation:marathon

  - conversation.participants_set: {id: lunch, participants: [carl], admins: [ed]}
  - who: user view conversation:lunch
    is: [carl, ed]
  - who: user delete conversation:lunch
    is: [ed]
  - list: user:ed remove participation
    is: [lunch/carl]
---
name: a disabled person loses every right and gets them back, and a deleted one does not
start: demo
steps:
  - intranet_user.disabled: {id: carl}
  - intranet_user.disabled: {id: adele}
  - intranet_user.disabled: {id: spike}
  - intranet_user.saved: {id: carl, intranet: umbrella, role: administrator}
  - nothing: user:carl
  - nothing: user:adele
  - nothing: user:spike
  - allow: user:uma view conversation:aside
  - intranet_user.enabled: {id: carl}
  - intranet_user.enabled: {id: adele}
  - intranet_user.enabled: {id: spike}
  - allow: [user:carl delete conversation:lunch, user:adele create_chat intranet_group:finance, user:spike administer space:plant]

  - intranet_user.disabled: {id: ed}
  - intranet_user.moved: {id: ed, intranet: fresh, role: user}
  - intranet_user.disabled: {id: mona}
  - intranet.users_set: {id: listed, users: [{id: mona, role: user}]}
  - deny: [user:ed active intranet:fresh, user:mona active intranet:listed]
  - intranet_user.enabled: {id: ed}
  - allow: user:ed create_private_chat intranet:fresh

  - intranet_user.deleted: {id: carl}
  - user.deleted: {id: uma}
  - nothing: user:carl
  - nothing: user:uma

  # A new person with an old ID inherits nothing.
  - intranet_user.saved: {id: carl, intranet: umbrella, role: user}
  - intranet_user.saved: {id: uma, intranet: umbrella, role: user}
  - nothing: user:carl
    on: &old [conversation:aside, conversation:lunch, conversation:budget, intranet_group:finance, participation]
  - nothing: user:uma
    on: *old
  - conversation.participant_added: {id: lunch, user: carl}
  - deny: user:carl delete conversation:lunch
---
name: rights go with the parent
start: demo
steps:
  - conversation.deleted: {id: lunch}
  - intranet_group.deleted: {id: finance}
  - space.deleted: {id: plant}
  - nothing: user:carl
    on: [conversation:lunch, participation:lunch/uma, conversation:budget, participation:budget/uma]
  - deny: [user:ed join conversation:budget, user:spike administer space:plant]

  # A new group or chat with an old ID inherits nothing.
  - intranet_group.saved: {id: finance, intranet: umbrella, open: true}
  - conversation.saved_hand_picked: {id: lunch, intranet: umbrella}
  - nothing: user:carl
    on: [conversation:lunch, conversation:budget]

  - intranet.deleted: {id: umbrella}
  - nothing: user:carl
  - nothing: user:adele
  - allow: user:wes view conversation:recipe
---
name: a chat that leaves its group does not take back those whom the group had shut out
start: demo
steps:
  - intranet_group.member_removed: {id: finance, user: carl}
  - conversation.detached: {id: budget, participants: [uma], admins: [grace]}
  - intranet_group.deleted: {id: finance}
  - who: user view conversation:budget
    is: [grace, uma]
  - allow: user:grace remove participation:budget/uma
  - deny: ["user:carl delete,join conversation:budget", user:carl remove participation:budget/grace]
