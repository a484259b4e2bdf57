# Each event makes one tuple. A parent is set and not just added, as in the built-in packs.
events:
  site.platform:
    - set: site:{data.id}#platform
      to: platform:{data.to}
  project.site:
    - set: project:{data.id}#site
      to: site:{data.to}
  participant.project:
    - set: participant:{data.id}#project
      to: project:{data.to}
  session.participant:
    - set: session:{data.id}#participant
      to: participant:{data.to}
  platform.admin:
    - add: platform:{data.id}#admin@user:{data.to}
  site.admin:
    - add: site:{data.id}#admin@group:{data.to}#member
  project.admin:
    - add: project:{data.id}#admin@group:{data.to}#member
  project.member:
    - add: project:{data.id}#member@group:{data.to}#member
  group.member:
    - add: group:{data.id}#member@user:{data.to}
  group.member.removed:
    - remove: group:{data.id}#member@user:{data.to}
