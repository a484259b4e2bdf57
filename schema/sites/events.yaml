mirrors:
  site#platform: platform#site
  site#admin: user_group#admin_of_site
  site#user: user_group#user_of_site
  project#site: site#project
  project#admin: user_group#admin_of_project
  project#user: user_group#user_of_project

events:
  platform.saved:
    - add: platform:{data.id}#exists@user:*
    - add: platform:{data.id}#disabled@account_list:disabled#member
  # Being a super admin is also noted on the account, where it keeps site admins away.
  platform.super_admins_set:
    - set: platform:{data.id}#super_admin
      to: user:{u}
      for: u in data.users
    - remove: account:*#super_admin_of@platform:{data.id}
    - add: account:{u}#super_admin_of@platform:{data.id}
      for: u in data.users
  platform.super_admin_added:
    - add: platform:{data.id}#super_admin@user:{data.user}
    - add: account:{data.user}#super_admin_of@platform:{data.id}
  platform.super_admin_removed:
    - remove: platform:{data.id}#super_admin@user:{data.user}
    - remove: account:{data.user}#super_admin_of@platform:{data.id}
  platform.deleted:
    - delete: platform:{data.id}

  # Naming a parent is enough for it to exist. `exists` never comes without `disabled`, so no role can
  # count while the disabled list is out of reach.
  site.saved:
    - set: site:{data.id}#platform
      to: platform:{data.platform}
    - add: site:{data.id}#had_platform@user:*
    - add: site:{data.id}#exists@user:*
    - add: site:{data.id}#disabled@account_list:disabled#member
    - add: platform:{data.platform}#exists@user:*
    - add: platform:{data.platform}#disabled@account_list:disabled#member
  site.settings_set:
    - remove: site:{data.id}#projects_need_role
    - add: site:{data.id}#projects_need_role@user:*
      if: data.projects_need_role
  site.role_set:
    - remove: site:{data.site}#admin|user@user_group:{data.group}#member
    - add: site:{data.site}#{data.role}@user_group:{data.group}#member
      if: data.role != "none"
  site.roles_set:
    - set: site:{data.site}#admin
      to: user_group:{g}#member
      for: g in data.admin_groups
    - set: site:{data.site}#user
      to: user_group:{g}#member
      for: g in data.user_groups
  site.deleted:
    - delete: site:{data.id}

  project.saved:
    - set: project:{data.id}#site
      to: site:{data.site}
    - add: project:{data.id}#exists@user:*
    - add: site:{data.site}#exists@user:*
    - add: site:{data.site}#disabled@account_list:disabled#member
  project.role_set:
    - remove: project:{data.project}#admin|user@user_group:{data.group}#member
    - add: project:{data.project}#{data.role}@user_group:{data.group}#member
      if: data.role != "none"
  project.roles_set:
    - set: project:{data.project}#admin
      to: user_group:{g}#member
      for: g in data.admin_groups
    - set: project:{data.project}#user
      to: user_group:{g}#member
      for: g in data.user_groups
  project.deleted:
    - delete: project:{data.id}

  user_group.saved:
    - set: user_group:{data.id}#home
      to: site:{data.site}
  # A membership is also noted on the account, which only admins of all its groups may change.
  user_group.members_set:
    - set: user_group:{data.id}#member
      to: user:{m}
      for: m in data.members
    - remove: account:*#group@user_group:{data.id}
    - add: account:{m}#group@user_group:{data.id}
      for: m in data.members
  user_group.member_added:
    - add: user_group:{data.id}#member@user:{data.user}
    - add: account:{data.user}#group@user_group:{data.id}
  user_group.member_removed:
    - remove: user_group:{data.id}#member@user:{data.user}
    - remove: account:{data.user}#group@user_group:{data.id}
  user_group.all_left:
    - remove: user_group:*#member@user:{data.user}
    - remove: account:{data.user}#group
  user_group.deleted:
    - delete: user_group:{data.id}

  account.saved:
    - set: account:{data.id}#platform
      to: platform:{data.platform}
    - add: account:{data.id}#holder@user:{data.id}
  account.moved:
    - set: account:{data.id}#platform
      to: platform:{data.platform}
    - add: account:{data.id}#holder@user:{data.id}
    - remove: account:{data.id}#group|super_admin_of
    - remove: user_group:*#member@user:{data.id}
    - remove: platform:*#super_admin@user:{data.id}
  account.groups_set:
    - set: account:{data.id}#group
      to: user_group:{g}
      for: g in data.groups
    - remove: user_group:*#member@user:{data.id}
    - add: user_group:{g}#member@user:{data.id}
      for: g in data.groups
  account.disabled:
    - add: account_list:disabled#member@user:{data.id}
  account.enabled:
    - remove: account_list:disabled#member@user:{data.id}
  # The person leaves this pack only; user.deleted ends what they have in every pack.
  account.deleted:
    - delete: account:{data.id}
    - remove: user_group:*#member@user:{data.id}
    - remove: platform:*#super_admin@user:{data.id}
    - remove: account_list:disabled#member@user:{data.id}
  user.deleted:
    - delete: user:{data.id}
    - delete: account:{data.id}

  participant_group.saved:
    - set: participant_group:{data.id}#project
      to: project:{data.project}
  participant_group.deleted:
    - delete: participant_group:{data.id}
  participant.saved:
    - set: participant:{data.id}#project
      to: project:{data.project}
  participant.deleted:
    - delete: participant:{data.id}
  session.saved:
    - set: session:{data.id}#participant
      to: participant:{data.participant}
  session.deleted:
    - delete: session:{data.id}
  session_event.saved:
    - set: session_event:{data.id}#session
      to: session:{data.session}
  session_event.deleted:
    - delete: session_event:{data.id}
  asset.saved:
    - set: asset:{data.id}#session
      to: session:{data.session}
  asset.deleted:
    - delete: asset:{data.id}

  device.saved:
    - set: device:{data.id}#platform
      to: platform:{data.platform}
  device.links_set:
    - set: device:{data.id}#link
      to: site:{s}
      for: s in data.sites
    - add: device:{data.id}#link@project:{p}
      for: p in data.projects
  device.site_linked:
    - add: device:{data.id}#link@site:{data.site}
  device.site_unlinked:
    - remove: device:{data.id}#link@site:{data.site}
  device.project_linked:
    - add: device:{data.id}#link@project:{data.project}
  device.project_unlinked:
    - remove: device:{data.id}#link@project:{data.project}
  device.deleted:
    - delete: device:{data.id}

  session_type.saved:
    - set: session_type:{data.id}#platform
      to: platform:{data.platform}
  session_type.links_set:
    - set: session_type:{data.id}#link
      to: site:{s}
      for: s in data.sites
    - add: session_type:{data.id}#link@project:{p}
      for: p in data.projects
  session_type.site_linked:
    - add: session_type:{data.id}#link@site:{data.site}
  session_type.site_unlinked:
    - remove: session_type:{data.id}#link@site:{data.site}
  session_type.project_linked:
    - add: session_type:{data.id}#link@project:{data.project}
  session_type.project_unlinked:
    - remove: session_type:{data.id}#link@project:{data.project}
  session_type.deleted:
    - delete: session_type:{data.id}

  service.saved:
    - set: service:{data.id}#platform
      to: platform:{data.platform}
  service.links_set:
    - set: service:{data.id}#link
      to: site:{s}
      for: s in data.sites
    - add: service:{data.id}#link@project:{p}
      for: p in data.projects
  service.site_linked:
    - add: service:{data.id}#link@site:{data.site}
  service.site_unlinked:
    - remove: service:{data.id}#link@site:{data.site}
  service.project_linked:
    - add: service:{data.id}#link@project:{data.project}
  service.project_unlinked:
    - remove: service:{data.id}#link@project:{data.project}
  service.deleted:
    - delete: service:{data.id}

  system_service.saved:
    - set: system_service:{data.id}#platform
      to: platform:{data.platform}
  system_service.deleted:
    - delete: system_service:{data.id}
