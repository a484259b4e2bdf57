name: a disabled person loses every right, and gets them back
start: demo
steps:
  - nothing: user:otto
  - account.disabled: {id: sam}
  - account.disabled: {id: nora}
  - account.disabled: {id: dev}
  - account.disabled: {id: lea}
  - nothing: [user:sam, user:nora, user:dev, user:lea]
  - who: user read asset:video-77
    is: [ana, ben]
  # Neither saving the account nor a new role enables it.
  - account.saved: {id: otto, platform: clinic}
  - user_group.member_added: {id: quay-admins, user: otto}
  - deny: [user:otto read project:rehab, user:otto read site:quay]
  - account.enabled: {id: otto}
  - account.enabled: {id: sam}
  - account.enabled: {id: nora}
  - account.enabled: {id: dev}
  - account.enabled: {id: lea}
  - who: user read asset:video-77
    is: [ana, ben, dev, lea, nora, otto, sam]
  - who: user update project:rehab
    is: [lea, nora, sam]
---
name: every right goes with its role, membership or holder
start: demo
steps:
  - project.role_set: {project: rehab, group: rehab-leads, role: user}
  - allow: user:lea read project:rehab
  - deny: user:lea update project:rehab
  - project.role_set: {project: rehab, group: rehab-leads, role: none}
  - site.roles_set: {site: north, admin_groups: [north-admins], user_groups: []}
  - user_group.members_set: {id: north-admins, members: []}
  - user_group.member_removed: {id: rehab-team, user: ben}
  - user_group.all_left: {user: ana}
  - user_group.deleted: {id: cardio-team}
  - platform.super_admin_removed: {id: clinic, user: sam}
  - account.deleted: {id: hana}
  - account.deleted: {id: sofia}
  - user.deleted: {id: milo}
  # Deleting a disabled person takes them off the list, and must not wake their roles.
  - account.deleted: {id: otto}
  - who: user log_in platform:clinic
    is: []
  - who: user log_in platform:harbor
    is: [quinn, tess]
  - nothing: [user:lea, user:nora, user:ana, user:sam, user:hana, user:otto]
  # An ID that is used again starts with nothing.
  - user_group.members_set: {id: cardio-team, members: [cleo]}
  - deny: user:cleo read project:cardio
  # A late grant does not undo a removal.
  - event: {type: user_group.member_added, time: 2026-01-05T09:00:00Z, data: {id: rehab-team, user: ben}}
    outcome: stale
  - deny: user:ben read project:rehab
---
name: every right goes with its parent
start: demo
steps:
  - session.deleted: {id: s-501}
  - nothing: [user:sam, user:lea]
    on: [session:s-501, session_event:e-9001, asset:video-77]
  - participant.deleted: {id: p-1107}
  - nothing: [user:sam, user:cleo]
    on: [participant:p-1107, session:s-502, asset:ecg-12]
  - project.deleted: {id: rehab}
  - nothing: [user:lea, user:ben]
  - nothing: user:sam
    on: [project:rehab, participant:p-1042, participant_group:knees]
  - project.saved: {id: rehab, site: north}
  - deny: [user:lea read project:rehab, user:nora read participant:p-1042]
  - allow: user:ana read project:gait
  - site.deleted: {id: north}
  - nothing: [user:nora, user:dev, user:cleo, user:ana]
  - site.saved: {id: north, platform: clinic}
  - deny: [user:ana read project:gait, user:nora read site:north, user:sam read project:gait]
  - allow: [user:milo read project:memory, user:sofia update site:south]
  - platform.deleted: {id: clinic}
  - nothing: [user:sam, user:sofia, user:milo]
    except: [site#orphaned]
  # Neither a new project nor a new tenant of that name revives the sites.
  - project.saved: {id: memory, site: south}
  - platform.saved: {id: clinic}
  - deny: [user:milo read project:memory, user:sofia read site:south]
  - allow: user:tess read project:speech
---
name: three events are enough to start with
steps:
  - project.saved: {id: rehab, site: north}
  - project.role_set: {project: rehab, group: ops, role: user}
  - user_group.members_set: {id: ops, members: [ines]}
  - allow: [user:ines read project:rehab, user:ines read site:north]
  - deny: [user:ines update project:rehab, user:bo read project:rehab]
  - account.disabled: {id: ines}
  - nothing: user:ines
