summary: Private chats, group chats and their admins on an intranet
try: user:uma view conversation:lunch
samples:
  intranet.saved:
    about: Creates an intranet. Until it is sent, nobody may create or enlarge a hand-picked chat.
    data: {id: umbrella}
  intranet.users_set:
    about: Replaces the intranet's people and their roles. Whoever is left out loses every right.
    data: {id: umbrella, users: [{id: adele, role: administrator}, {id: uma, role: user}]}
  intranet.deleted:
    about: Deletes an intranet, and so ends every right in it.
    data: {id: umbrella}
  intranet_user.saved:
    about: Creates or updates a person. The ID is the user's, and the role is user, editor, managing_editor or administrator.
    data: {id: uma, intranet: umbrella, role: user}
  intranet_user.moved:
    about: Moves a person to another intranet, and cuts their ties to spaces, groups and conversations.
    data: {id: uma, intranet: wonka, role: user}
  intranet_user.role_set:
    about: Changes the role of somebody who is on the intranet.
    data: {id: uma, intranet: umbrella, role: managing_editor}
  intranet_user.groups_set:
    about: Replaces the groups that a person is a member of.
    data: {id: uma, groups: [finance, runners]}
  intranet_user.disabled:
    about: Suspends all of a person's rights in this pack.
    data: {id: uma}
  intranet_user.enabled:
    about: Gives a disabled person their rights back.
    data: {id: uma}
  intranet_user.deleted:
    about: Deletes a person from the intranet. The user's rights in other packs stay.
    data: {id: uma}
  user.deleted:
    about: Deletes a person from every pack.
    data: {id: uma}
  space.saved:
    about: Creates a space, or moves it to another intranet.
    data: {id: plant, intranet: umbrella}
  space.admins_set:
    about: Replaces the admins.
    data: {id: plant, admins: [spike]}
  space.admin_added:
    about: Adds one admin.
    data: {id: plant, user: spike}
  space.admin_removed:
    about: Removes one admin.
    data: {id: plant, user: spike}
  space.deleted:
    about: Deletes a space.
    data: {id: plant}
  intranet_group.saved:
    about: Creates a user group, moves it, or makes it open or internal.
    data: {id: finance, intranet: umbrella, open: false}
  intranet_group.members_set:
    about: Replaces the members.
    data: {id: finance, members: [carl, uma]}
  intranet_group.member_added:
    about: Adds one member.
    data: {id: finance, user: uma}
  intranet_group.member_removed:
    about: Removes one member. If the group is internal, that shuts them out of its chats.
    data: {id: finance, user: uma}
  intranet_group.admins_set:
    about: Replaces the group's admins.
    data: {id: finance, admins: [grace]}
  intranet_group.admin_added:
    about: Adds one admin.
    data: {id: finance, user: grace}
  intranet_group.admin_removed:
    about: Removes one admin.
    data: {id: finance, user: grace}
  intranet_group.deleted:
    about: Deletes a user group, and so ends every right in its chats.
    data: {id: finance}
  conversation.saved_private:
    about: Creates a private conversation between two people.
    data: {id: aside, intranet: umbrella, creator: uma, recipient: carl}
  conversation.saved_hand_picked:
    about: Creates a hand-picked group chat. For a chat that has a group, send `conversation.detached`.
    data: {id: lunch, intranet: umbrella}
  conversation.detached:
    about: Makes a group's chat a hand-picked one, with just these participants and admins.
    data: {id: budget, participants: [uma], admins: [grace]}
  conversation.saved_for_group:
    about: Creates a chat based on a user group, or moves a chat to a group.
    data: {id: budget, intranet: umbrella, group: finance}
  conversation.participants_set:
    about: Replaces the participants and admins of a group chat. Admins take part, whether or not both lists name them.
    data: {id: lunch, participants: [uma, ed], admins: [carl]}
  conversation.participant_added:
    about: Records that somebody joined or was added. It uses up their invitation.
    data: {id: lunch, user: uma}
  conversation.participant_removed:
    about: Records that somebody left or was removed. Their admin rights and invitation go too.
    data: {id: lunch, user: uma}
  conversation.admin_appointed:
    about: Makes somebody an admin, and a participant if they were none.
    data: {id: lunch, user: uma}
  conversation.admin_withdrawn:
    about: Records that admin rights were given up or withdrawn. The person still takes part.
    data: {id: lunch, user: uma}
  conversation.invitations_set:
    about: Replaces the open invitations.
    data: {id: budget, users: [ed]}
  conversation.invited:
    about: Invites a member of an internal group to one of its chats.
    data: {id: budget, user: ed}
  conversation.uninvited:
    about: Takes an invitation back.
    data: {id: budget, user: ed}
  conversation.deleted:
    about: Deletes a conversation.
    data: {id: lunch}
