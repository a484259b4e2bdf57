name: no right reaches another intranet
start: demo
steps:
  # Facts that point across intranets.
  - conversation.admin_appointed: {id: lunch, user: wes}
  - conversation.invited: {id: budget, user: wes}
  - conversation.saved_private: {id: aside, intranet: umbrella, creator: uma, recipient: wes}
  - conversation.saved_for_group: {id: stray, intranet: umbrella, group: tasters}
  - intranet_group.member_added: {id: finance, user: wes}
  - intranet_group.admin_added: {id: finance, user: wes}
  - space.admin_added: {id: plant, user: wes}
  - intranet_user.role_set: {id: wanda, intranet: umbrella, role: administrator}
  - nothing: user:wes
    on: &umbrella [intranet:umbrella, space:plant, seat:uma, intranet_group:finance, intranet_group:runners,
      conversation:aside, conversation:lunch, conversation:budget, conversation:marathon, conversation:stray,
      participation:lunch/uma]
  - nothing: user:wanda
    on: *umbrella
  - nothing: user:adele
    on: [intranet:wonka, seat:wes, intranet_group:tasters, conversation:samples, conversation:recipe, participation:samples/wes]
  - nothing: user:outsider

  # An open group is open to its own intranet only, and a foreign admin relieves nobody.
  - list: user:wes join conversation
    is: [samples]
  - who: user join conversation:stray
    is: []
  - deny: user:carl give_up_admin,leave conversation:lunch
---
name: whoever or whatever moves to another intranet leaves the old one behind
start: demo
steps:
  - intranet_user.moved: {id: carl, intranet: wonka, role: user}
  - list: user:carl view conversation
    is: []
  - deny: user:grace give_up_admin conversation:budget
  - intranet_user.moved: {id: carl, intranet: umbrella, role: user}
  - nothing: user:carl
    on: [conversation:aside, conversation:lunch, conversation:budget, intranet_group:finance]
  - deny: user:grace give_up_admin conversation:budget

  # intranet_user.saved keeps the old ties, and they give nothing.
  - intranet_user.saved: {id: uma, intranet: wonka, role: administrator}
  - nothing: user:uma
    on: [intranet:umbrella, conversation:aside, conversation:lunch, conversation:budget]

  # A group that moves does not take the messages of its chats along.
  - intranet_group.saved: {id: runners, intranet: wonka, open: true}
  - nothing: user:wes
    on: [conversation:marathon]
  - deny: [user:spike view conversation:marathon, user:adele create_chat intranet_group:runners]
  - space.saved: {id: plant, intranet: wonka}
  - deny: user:spike administer space:plant
