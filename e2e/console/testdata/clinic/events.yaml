events:
  project.role_set:
    - add: project:{data.project}#{data.role}@user_group:{data.group}#member
  user_group.members_set:
    - set: user_group:{data.id}#member
      to: user:{m}
      for: m in data.members
  user.deleted:
    - delete: user:{data.id}
