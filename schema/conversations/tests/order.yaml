name: the order of delivery does not matter
start: demo
steps:
  - event: {type: conversation.participant_removed, time: 2026-02-01T12:00:00Z, data: {id: lunch, user: uma}}
  - event: {type: conversation.participants_set, time: 2026-02-01T11:00:00Z, data: {id: lunch, participants: [ed], admins: [carl, uma]}}
  - event: {type: conversation.admin_appointed, time: 2026-02-01T11:30:00Z, data: {id: lunch, user: uma}}
  - nothing: user:uma
    on: [conversation:lunch]
  - deny: [user:carl give_up_admin conversation:lunch, user:carl remove participation:lunch/uma]

  - event: {type: conversation.participant_removed, time: 2026-02-01T12:00:00Z, data: {id: budget, user: ed}}
  - event: {type: conversation.invited, time: 2026-02-01T11:00:00Z, data: {id: budget, user: ed}}
    outcome: stale
  - deny: user:ed join conversation:budget

  - event: {type: intranet_group.saved, time: 2026-02-01T12:00:00Z, data: {id: finance, intranet: umbrella, open: false}}
  - event: {type: intranet_group.saved, time: 2026-02-01T11:00:00Z, data: {id: finance, intranet: umbrella, open: true}}
    outcome: stale
  - deny: user:spike join conversation:budget

  - event: {type: user.deleted, time: 2026-02-01T12:00:00Z, data: {id: spike}}
  - event: {type: intranet_user.saved, time: 2026-02-01T11:00:00Z, data: {id: spike, intranet: umbrella, role: user}}
  - event: {type: conversation.admin_appointed, time: 2026-02-01T11:00:00Z, data: {id: marathon, user: spike}}
  - nothing: user:spike
  - deny: user:carl give_up_admin conversation:marathon

  # Events that overtake the creation of what they name.
  - event: {type: conversation.admin_appointed, time: 2026-02-01T12:00:00Z, data: {id: lunch, user: dan}}
  - event: {type: intranet_user.disabled, time: 2026-02-01T12:30:00Z, data: {id: dan}}
  - deny: user:carl give_up_admin conversation:lunch
  - event: {type: intranet_user.saved, time: 2026-02-01T11:00:00Z, data: {id: dan, intranet: umbrella, role: user}}
  - nothing: user:dan
  - deny: user:carl give_up_admin conversation:lunch
  - event: {type: conversation.admin_appointed, time: 2026-02-01T12:00:00Z, data: {id: party, user: ed}}
  - deny: user:ed view conversation:party
  - event: {type: conversation.saved_hand_picked, time: 2026-02-01T11:00:00Z, data: {id: party, intranet: umbrella}}
  - allow: user:ed view,delete conversation:party
