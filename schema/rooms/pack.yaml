summary: Public, private and support rooms of a messaging workspace
try: user:ivy get room:launch
samples:
  workspace.saved:
    about: Is accepted and writes nothing. A workspace exists once somebody is in it.
    data: {id: initech}
  workspace.users_set:
    about: Replaces the workspace's people, with their kinds and roles. Whoever is left out loses every right.
    data: {id: initech, users: [{id: amir, kind: internal, roles: [admin]}, {id: cole, kind: collaboration, roles: []}]}
  workspace.role_holders_set:
    about: Replaces everybody who holds one role.
    data: {id: initech, role: support, users: [suki, ivy]}
  workspace.deleted:
    about: Deletes a workspace, and so ends every right in it.
    data: {id: initech}
  workspace_user.saved:
    about: Creates a person, or replaces their kind and roles. The ID is the user's, and the kind is internal, collaboration or live_chat.
    data: {id: suki, workspace: initech, kind: internal, roles: [support]}
  workspace_user.moved:
    about: Moves a person to another workspace, and cuts their ties to rooms and groups.
    data: {id: suki, workspace: hooli, kind: collaboration, roles: []}
  workspace_user.role_granted:
    about: Grants admin, staffing or support. A role counts only while its holder is an internal user.
    data: {id: ivy, workspace: initech, role: staffing}
  workspace_user.role_revoked:
    about: Takes one role away.
    data: {id: ivy, role: staffing}
  workspace_user.groups_set:
    about: Replaces the groups that a person is in.
    data: {id: ivy, groups: [night-shift]}
  workspace_user.disabled:
    about: Suspends all of a person's rights in this pack.
    data: {id: ivy}
  workspace_user.enabled:
    about: Gives a disabled person their rights back.
    data: {id: ivy}
  workspace_user.deleted:
    about: Deletes a person from the workspace. The user's rights in other packs stay.
    data: {id: ivy}
  user.deleted:
    about: Deletes a person from every pack.
    data: {id: ivy}
  workspace_group.saved:
    about: Creates a user group, or moves it to another workspace.
    data: {id: night-shift, workspace: initech}
  workspace_group.members_set:
    about: Replaces the members.
    data: {id: night-shift, members: [suki, ivy]}
  workspace_group.member_added:
    about: Adds one member.
    data: {id: night-shift, user: ivy}
  workspace_group.member_removed:
    about: Removes one member.
    data: {id: night-shift, user: ivy}
  workspace_group.deleted:
    about: Deletes a user group.
    data: {id: night-shift}
  livechat.saved:
    about: Creates a live chat, or moves it to another workspace.
    data: {id: shop, workspace: initech}
  livechat.deleted:
    about: Deletes a live chat.
    data: {id: shop}
  room.saved:
    about: Creates a room, moves it, or changes its kind (public, private or support). The creator may be null, and is not made a member.
    data: {id: launch, workspace: initech, kind: private, creator: ivy}
  room.members_set:
    about: Replaces the members.
    data: {id: launch, members: [ivy, cole]}
  room.member_added:
    about: Adds one member.
    data: {id: launch, user: cole}
  room.member_removed:
    about: Removes one member.
    data: {id: launch, user: cole}
  room.closed:
    about: Closes a support room, which lets admins read it.
    data: {id: printer}
  room.reopened:
    about: Opens a support room again.
    data: {id: printer}
  room.deleted:
    about: Deletes a room.
    data: {id: launch}
