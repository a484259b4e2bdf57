mirrors:
  doc#folder: folder#doc
events:
  doc.saved:
    - set: doc:{data.id}#folder
      to: folder:{data.folder}
  doc.shared:
    - add: doc:{data.id}#viewer@user:{data.user}
  doc.unshared:
    - remove: doc:{data.id}#viewer@user:{data.user}
  doc.viewers_set:
    - set: doc:{data.id}#viewer
      to: user:{u}
      for: u in data.users
  doc.shared_with_team:
    - add: doc:{data.id}#viewer@team:{data.team}#member
  doc.shared_until:
    - add: doc:{data.id}#viewer@user:{data.user}
      until: "{data.until}"
  doc.shared_on_network:
    - add: doc:{data.id}#viewer@user:{data.user}
      caveat: {name: on_network, context: {allowed: "{data.network}"}}
  doc.published:
    - add: doc:{data.id}#viewer@user:*
  doc.banned:
    - add: doc:{data.id}#banned@user:{data.user}
  doc.deleted:
    - delete: doc:{data.id}
  folder.filled:
    - add: doc:{d}#folder@folder:{data.id}
      for: d in data.docs
  folder.shared:
    - add: folder:{data.id}#viewer@user:{data.user}
  team.members_set:
    - set: team:{data.id}#member
      to: user:{m}
      for: m in data.members
  team.member_added:
    - add: team:{data.id}#member@user:{data.user}
  team.member_removed:
    - remove: team:{data.id}#member@user:{data.user}
  team.deleted:
    - delete: team:{data.id}
  user.deleted:
    - delete: user:{data.id}
