# What each event does to the tuples. {…} is CEL over `data` and `event`.
events:
  team.member_added:
    - add: team:{data.id}#member@user:{data.user}
  team.member_removed:
    - remove: team:{data.id}#member@user:{data.user}
  team.deleted:
    - delete: team:{data.id}
  document.saved:
    - set: document:{data.id}#owner
      to: user:{data.owner}
  document.shared:
    - set: document:{data.id}#viewer
      to: team:{t}#member
      for: t in data.teams
  document.deleted:
    - delete: document:{data.id}
  user.deleted:
    - delete: user:{data.id}
