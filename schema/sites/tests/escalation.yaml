name: a site admin cannot join a group that has a role on another site
start: demo
steps:
  - user_group.saved: {id: floaters, site: north}
  - who: user update user_group:floaters
    is: [nora, sam]
  - site.role_set: {site: south, group: floaters, role: admin}
  - who: user update user_group:floaters
    is: [sam]
  - site.role_set: {site: south, group: floaters, role: user}
  - deny: ["user:nora update,delete,create_user user_group:floaters", user:sofia update user_group:floaters]
  - site.role_set: {site: south, group: floaters, role: none}
  - allow: user:nora update,delete,create_user user_group:floaters
  - project.role_set: {project: rehab, group: floaters, role: admin}
  - project.role_set: {project: memory, group: floaters, role: admin}
  - deny: user:nora update user_group:floaters
  - project.role_set: {project: memory, group: floaters, role: user}
  - deny: user:nora update user_group:floaters
  - project.roles_set: {project: memory, admin_groups: [], user_groups: [memory-team]}
  - allow: user:nora update user_group:floaters
  # A project that moves takes its groups out of their home admin's hands.
  - project.saved: {id: rehab, site: south}
  - deny: [user:nora update user_group:floaters, user:sofia update user_group:floaters]
  # Nor does a super admin get into another tenant that way.
  - site.role_set: {site: quay, group: floaters, role: admin}
  - who: user update user_group:floaters
    is: []
  # A role that was written directly counts as well.
  - add: site:south#admin@user_group:gait-team#member
  - deny: user:nora update user_group:gait-team
  # A group with no home has no admin.
  - site.role_set: {site: north, group: homeless, role: user}
  - who: user update user_group:homeless
    is: []
---
name: a site admin cannot take over an account that has more rights
start: demo
steps:
  - list: user:nora update account
    is: [ana, ben, cleo, dev, lea, nora, otto]
  - user_group.member_added: {id: south-admins, user: ben}
  - who: user update account:ben
    is: [sam]
  - account.groups_set: {id: ben, groups: [rehab-team]}
  - allow: user:nora update,delete account:ben
  - platform.super_admin_added: {id: clinic, user: ben}
  - deny: user:nora update,delete account:ben
  # Or a disabled super admin's account could be taken and then enabled.
  - account.disabled: {id: ben}
  - deny: user:nora update account:ben
  - platform.super_admins_set: {id: clinic, users: [sam, ana]}
  - allow: user:nora update account:ben
  - deny: user:nora update account:ana
  - platform.super_admin_removed: {id: clinic, user: ana}
  - allow: user:nora update account:ana
  - user_group.all_left: {user: ana}
  - who: user update account:ana
    is: [sam]
  # Another tenant's person stays theirs, even with no group but one of ours.
  - account.groups_set: {id: tess, groups: [rehab-team]}
  - who: user update account:tess
    is: [hana]
---
name: nobody can grant a role above their own
start: demo
steps:
  - who: user appoint_super_admin platform:clinic
    is: [sam]
  - who: user manage_access site:north
    is: [nora, sam]
  - who: user manage_access project:rehab
    is: [lea, nora, sam]
  - list: user:lea manage_access project
    is: [rehab]
  - list: user:lea update user_group
    is: []
  - list: user:lea update account
    is: []
  - who: user configure_own_services account:ana
    is: [ana]
  # A role's name is a value, and picks no other relation.
  - site.role_set: {site: north, group: rehab-team, role: disabled}
    outcome: rejected
  - project.role_set: {project: rehab, group: rehab-team, role: administer}
    outcome: rejected
  - user_group.member_added: {id: north-admins, user: "*"}
    outcome: rejected
---
name: an account is no way into another tenant
start: demo
steps:
  - allow: [user:sam update account:ben, user:sam update account:sam]
  - platform.super_admin_added: {id: harbor, user: ben}
  - deny: ["user:sam update,delete account:ben", user:hana update account:ben]
  - platform.super_admin_added: {id: harbor, user: sam}
  - allow: user:sam update account:ben

  - account.moved: {id: sam, platform: harbor}
  - account.moved: {id: nora, platform: harbor}
  - allow: [user:hana update account:sam, user:hana update account:nora]
  - deny: [user:sam administer platform:clinic, user:nora read site:north]
