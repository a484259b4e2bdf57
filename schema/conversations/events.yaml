# A role is written to the relation {role}_role. No other relation fits that form, so a misspelled
# name is rejected. The role "user" is the absence of any other.
#
# Three things hold in any order of delivery, because their tuples are written and removed together:
# an admin is a participant, a participant has a participation, and joining uses up the invitation.
events:
  intranet.saved:
    - add: intranet:{data.id}#chat_limit@user:*
      caveat: within_chat_limit
  intranet.users_set:
    - remove: intranet:{data.id}#member|editor_role|managing_editor_role|administrator_role
    - remove: seat:*#intranet@intranet:{data.id}
    - remove: intranet:*#member|editor_role|managing_editor_role|administrator_role@user:{u.id}
      for: u in data.users
    - add: intranet:{data.id}#member@user:{u.id}
      for: u in data.users
    - add: intranet:{data.id}#disabled@intranet_user_list:disabled#member
    - add: intranet:{data.id}#{u.role}_role@user:{u.id}
      for: u in data.users
      if: u.role != "user"
    - set: seat:{u.id}#intranet
      to: intranet:{data.id}
      for: u in data.users
    - add: seat:{u.id}#user@user:{u.id}
      for: u in data.users
  intranet.deleted:
    - delete: intranet:{data.id}

  intranet_user.saved:
    - remove: intranet:*#member|editor_role|managing_editor_role|administrator_role@user:{data.id}
    - add: intranet:{data.intranet}#member@user:{data.id}
    - add: intranet:{data.intranet}#disabled@intranet_user_list:disabled#member
    - add: intranet:{data.intranet}#{data.role}_role@user:{data.id}
      if: data.role != "user"
    - set: seat:{data.id}#intranet
      to: intranet:{data.intranet}
    - add: seat:{data.id}#user@user:{data.id}
  intranet_user.moved:
    - remove: conversation:*#party|participant|invited@user:{data.id}
    - remove: conversation:*#admin@seat:{data.id}
    - remove: participation:*#seat@seat:{data.id}
    - remove: intranet_group:*#admin|member@user:{data.id}
    - remove: space:*#admin@user:{data.id}
    - remove: intranet:*#member|editor_role|managing_editor_role|administrator_role@user:{data.id}
    - add: intranet:{data.intranet}#member@user:{data.id}
    - add: intranet:{data.intranet}#disabled@intranet_user_list:disabled#member
    - add: intranet:{data.intranet}#{data.role}_role@user:{data.id}
      if: data.role != "user"
    - set: seat:{data.id}#intranet
      to: intranet:{data.intranet}
    - add: seat:{data.id}#user@user:{data.id}
  intranet_user.role_set:
    - remove: intranet:{data.intranet}#editor_role|managing_editor_role|administrator_role@user:{data.id}
    - add: intranet:{data.intranet}#{data.role}_role@user:{data.id}
      if: data.role != "user"
  intranet_user.groups_set:
    - remove: intranet_group:*#member@user:{data.id}
    - add: intranet_group:{g}#member@user:{data.id}
      for: g in data.groups
  intranet_user.disabled:
    - add: intranet_user_list:disabled#member@user:{data.id}
    - add: seat:{data.id}#disabled@user:*
  intranet_user.enabled:
    - remove: intranet_user_list:disabled#member@user:{data.id}
    - remove: seat:{data.id}#disabled@user:*
  intranet_user.deleted:
    - delete: seat:{data.id}
    - remove: conversation:*#party|participant|invited@user:{data.id}
    - remove: intranet_group:*#admin|member@user:{data.id}
    - remove: space:*#admin@user:{data.id}
    - remove: intranet:*#member|editor_role|managing_editor_role|administrator_role@user:{data.id}
    - remove: intranet_user_list:disabled#member@user:{data.id}
  user.deleted:
    - delete: user:{data.id}
    - delete: seat:{data.id}

  space.saved:
    - set: space:{data.id}#intranet
      to: intranet:{data.intranet}
  space.admins_set:
    - set: space:{data.id}#admin
      to: user:{a}
      for: a in data.admins
  space.admin_added:
    - add: space:{data.id}#admin@user:{data.user}
  space.admin_removed:
    - remove: space:{data.id}#admin@user:{data.user}
  space.deleted:
    - delete: space:{data.id}

  intranet_group.saved:
    - remove: intranet_group:{data.id}#intranet|open
    - add: intranet_group:{data.id}#intranet@intranet:{data.intranet}
    - add: intranet_group:{data.id}#open@user:*
      if: data.open
  intranet_group.members_set:
    - set: intranet_group:{data.id}#member
      to: user:{m}
      for: m in data.members
  intranet_group.member_added:
    - add: intranet_group:{data.id}#member@user:{data.user}
  intranet_group.member_removed:
    - remove: intranet_group:{data.id}#member@user:{data.user}
  intranet_group.admins_set:
    - set: intranet_group:{data.id}#admin
      to: user:{a}
      for: a in data.admins
  intranet_group.admin_added:
    - add: intranet_group:{data.id}#admin@user:{data.user}
  intranet_group.admin_removed:
    - remove: intranet_group:{data.id}#admin@user:{data.user}
  intranet_group.deleted:
    - delete: intranet_group:{data.id}

  # Each of the three replaces the conversation's intranet and kind.
  conversation.saved_private:
    - remove: conversation:{data.id}#intranet|party|hand_picked|group
    - add: conversation:{data.id}#intranet@intranet:{data.intranet}
    - add: conversation:{data.id}#party@user:{data.creator}
    - add: conversation:{data.id}#party@user:{data.recipient}
  conversation.saved_hand_picked:
    - remove: conversation:{data.id}#intranet|party|hand_picked|group
    - add: conversation:{data.id}#intranet@intranet:{data.intranet}
    - add: conversation:{data.id}#hand_picked@user:*
  conversation.saved_for_group:
    - remove: conversation:{data.id}#intranet|party|hand_picked|group
    - add: conversation:{data.id}#intranet@intranet:{data.intranet}
    - add: conversation:{data.id}#group@intranet_group:{data.group}
  conversation.participants_set:
    - &set_admins
      set: conversation:{data.id}#admin
      to: seat:{a}
      for: a in data.admins
    - &set_participants
      set: conversation:{data.id}#participant
      to: user:{p}
      for: p in data.participants + data.admins
    - remove: conversation:{data.id}#invited@user:{p}
      for: p in data.participants + data.admins
    - &clear_participations
      remove: participation:*#conversation@conversation:{data.id}
    - &link_participations
      add: participation:{data.id}/{p}#conversation@conversation:{data.id}
      for: p in data.participants + data.admins
    - &seat_participations
      add: participation:{data.id}/{p}#seat@seat:{p}
      for: p in data.participants + data.admins
  # Those whom the group had shut out are still named as participants, so leaving it takes the full lists.
  conversation.detached:
    - remove: conversation:{data.id}#party|group|invited
    - add: conversation:{data.id}#hand_picked@user:*
    - *set_admins
    - *set_participants
    - *clear_participations
    - *link_participations
    - *seat_participations
  conversation.participant_added:
    - add: conversation:{data.id}#participant@user:{data.user}
    - remove: conversation:{data.id}#invited@user:{data.user}
    - add: participation:{data.id}/{data.user}#conversation@conversation:{data.id}
    - add: participation:{data.id}/{data.user}#seat@seat:{data.user}
  conversation.participant_removed:
    - remove: conversation:{data.id}#participant|invited@user:{data.user}
    - remove: conversation:{data.id}#admin@seat:{data.user}
    - delete: participation:{data.id}/{data.user}
  conversation.admin_appointed:
    - add: conversation:{data.id}#admin@seat:{data.user}
    - add: conversation:{data.id}#participant@user:{data.user}
    - remove: conversation:{data.id}#invited@user:{data.user}
    - add: participation:{data.id}/{data.user}#conversation@conversation:{data.id}
    - add: participation:{data.id}/{data.user}#seat@seat:{data.user}
  conversation.admin_withdrawn:
    - remove: conversation:{data.id}#admin@seat:{data.user}
  conversation.invitations_set:
    - set: conversation:{data.id}#invited
      to: user:{u}
      for: u in data.users
  conversation.invited:
    - add: conversation:{data.id}#invited@user:{data.user}
  conversation.uninvited:
    - remove: conversation:{data.id}#invited@user:{data.user}
  conversation.deleted:
    - delete: conversation:{data.id}
#
# Whatever lets somebody into an intranet also links it to the list of disabled people, so that nobody has
# rights there while the list is out of reach.
