mirrors:
  project#site: site#project
events:
  site.saved:
    - set: site:{data.id}#platform
      to: platform:{data.platform}
  project.saved:
    - set: project:{data.id}#site
      to: site:{data.site}
  project.role_set:
    - remove: project:{data.project}#admin|user@user_group:{data.group}#member
    - add: project:{data.project}#{data.role}@user_group:{data.group}#member
      if: data.role != "none"
  project.deleted:
    - delete: project:{data.id}
  user_group.members_set:
    - set: user_group:{data.id}#member
      to: user:{m}
      for: m in data.members
  user_group.member_added:
    - add: user_group:{data.id}#member@user:{data.user}
  user_group.member_removed:
    - remove: user_group:{data.id}#member@user:{data.user}
  user.deleted:
    - delete: user:{data.id}
