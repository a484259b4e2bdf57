# The demo: clinic has the sites north (rehab, gait, cardio) and south (memory); harbor has quay (speech).
name: nothing leaks across tenants, sites or sibling projects
start: demo
steps:
  - nothing: [user:sam, user:nora, user:dev, user:lea, user:ana, user:sofia]
    on: [platform:harbor, site:quay, project:speech, participant:p-3001, session:s-701, device:headset, user_group:quay-admins, account:hana, account:tess]
  - nothing: [user:hana, user:quinn, user:tess]
    on: [platform:clinic, site:north, project:rehab, participant_group:knees, participant:p-1042, session:s-501, session_event:e-9001, asset:video-77,
      device:treadmill, session_type:video-visit, service:video, user_group:rehab-team, account:sam, account:ana]
  - nothing: [user:nora, user:dev, user:lea, user:ana]
    on: [site:south, project:memory, participant:p-2001, user_group:memory-team, account:milo]
  - nothing: [user:lea, user:ana]
    on: [project:cardio, participant:p-1107, session:s-502, asset:ecg-12]
  - nothing: user:stranger
  - list: user:sam read project
    is: [cardio, gait, memory, rehab]
  - list: user:nora update project
    is: [cardio, gait, rehab]
  - list: user:ana read project
    is: [gait, rehab]
  - list: user:ana read site
    is: [north]
  - who: user read project:rehab
    is: [ana, ben, dev, lea, nora, sam]
  - who: user read site:quay
    is: [hana, quinn, tess]
---
name: projects_need_role narrows the site's user role, and only on that site
start: demo
steps:
  - site.role_set: {site: south, group: north-desk, role: user}
  - list: user:dev read project
    is: [cardio, gait, memory, rehab]
  - site.settings_set: {id: north, projects_need_role: true}
  - list: user:dev read project
    is: [memory]
  - allow: [user:dev read site:north, user:dev read device:treadmill, user:ana read project:rehab, user:nora read project:rehab]
  - deny: [user:dev read participant:p-1042, user:dev read session_type:video-visit]
  - site.settings_set: {id: north, projects_need_role: "no"}
    outcome: rejected
  - site.settings_set: {id: north, projects_need_role: false}
  - allow: user:dev read participant:p-1042
---
name: rights follow a move
start: demo
steps:
  - project.saved: {id: rehab, site: south}
  - allow: [user:sofia update project:rehab, user:sofia delete asset:video-77, user:ben read project:rehab, user:ben read site:south]
  - deny: [user:nora read project:rehab, user:dev read asset:video-77, user:ben read site:north, user:ben read project:memory]
  - participant.saved: {id: p-1042, project: cardio}
  - allow: user:cleo delete session_event:e-9001
  - deny: user:ben read session_event:e-9001
  - asset.saved: {id: video-77, session: s-701}
  - who: user read asset:video-77
    is: [hana, quinn, tess]
  - site.saved: {id: south, platform: harbor}
  - allow: user:hana delete project:memory
  - deny: [user:sam read project:memory, user:sam read site:south]
---
name: any link gives reading, and changing what is shared takes all links
start: demo
steps:
  # The tablet is linked to rehab, at north, and to memory, at south.
  - allow: ["user:ana read,configure device:tablet", "user:milo read,configure device:tablet"]
  - deny: user:cleo read device:tablet
  - who: user update device:tablet
    is: [sam]
  - device.project_unlinked: {id: tablet, project: memory}
  - who: user delete device:tablet
    is: [nora, sam]
  - device.site_linked: {id: tablet, site: south}
  - deny: ["user:nora update,delete device:tablet", "user:sofia update,delete device:tablet"]
  - user_group.member_added: {id: south-admins, user: nora}
  - allow: user:nora update,delete device:tablet
  # No link is not "all links".
  - device.links_set: {id: tablet, sites: [], projects: []}
  - who: user delete device:tablet
    is: [sam]
  - who: user read device:tablet
    is: [sam]
  - allow: user:lea update,delete session_type:video-visit
  - session_type.project_linked: {id: video-visit, project: cardio}
  - permissions: user:lea session_type:video-visit
    is: [configure, read]
  - permissions: user:ana session_type:video-visit
    is: [read]
  - allow: user:nora update,delete,assign_device_type session_type:video-visit
  - allow: user:milo read service:video
  - service.site_unlinked: {id: video, site: south}
  - deny: user:milo read service:video
