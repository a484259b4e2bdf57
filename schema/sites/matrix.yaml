# Each cell is tried on an object of the actor's own site and project.
roles:
  super_admin: user:sam
  site_admin: {subject: user:nora, group: north-admins}
  site_user: {subject: user:dev, group: north-desk}
  project_admin: {subject: user:lea, group: rehab-leads}
  project_user: {subject: user:ana, group: rehab-team}

events:
  - platform.saved: {id: clinic}
  - site.saved: {id: north, platform: clinic}
  - project.saved: {id: rehab, site: north}
  - account.saved: {id: $id, platform: clinic}
  - platform.super_admin_added: {id: clinic, user: sam}
  - user_group.saved: {id: $group, site: north}
  - user_group.member_added: {id: $group, user: $id}
  - site.roles_set: {site: north, admin_groups: [north-admins], user_groups: [north-desk]}
  - project.roles_set: {project: rehab, admin_groups: [rehab-leads], user_groups: [rehab-team, colleagues]}
  # The people who are acted on: one in a group of the site, and one in no group.
  - user_group.saved: {id: colleagues, site: north}
  - account.saved: {id: colleague, platform: clinic}
  - account.groups_set: {id: colleague, groups: [colleagues]}
  - account.saved: {id: loner, platform: clinic}
  - participant_group.saved: {id: knees, project: rehab}
  - participant.saved: {id: pat, project: rehab}
  - session.saved: {id: visit, participant: pat}
  - session_event.saved: {id: started, session: visit}
  - asset.saved: {id: video, session: visit}
  - device.saved: {id: treadmill, platform: clinic}
  - device.links_set: {id: treadmill, sites: [north], projects: [rehab]}
  - session_type.saved: {id: checkup, platform: clinic}
  - session_type.project_linked: {id: checkup, project: rehab}
  - service.saved: {id: video, platform: clinic}
  - service.project_linked: {id: video, project: rehab}
  - system_service.saved: {id: logging, platform: clinic}

rows:
  - {action: asset.create, check: create_asset session:visit, expect: yes yes yes yes yes}
  - {action: asset.read, check: read asset:video, expect: yes yes yes yes yes}
  - {action: asset.update, check: update asset:video, expect: yes yes yes yes yes}
  - {action: asset.delete, check: delete asset:video, expect: yes yes no yes no}
  - {action: device.create, check: create_device site:north, expect: yes yes no no no}
  - {action: device.read, check: read device:treadmill, expect: yes yes yes yes yes}
  - {action: device.update, check: update device:treadmill, limited: configure device:treadmill, expect: yes yes limited limited limited}
  - {action: device.delete, check: delete device:treadmill, expect: yes yes no no no}
  - {action: participant_group.create, check: create_participant_group project:rehab, expect: yes yes no yes no}
  - {action: participant_group.read, check: read participant_group:knees, expect: yes yes yes yes yes}
  - {action: participant_group.update, check: update participant_group:knees, expect: yes yes no yes no}
  - {action: participant_group.delete, check: delete participant_group:knees, expect: yes yes no yes no}
  - {action: participant.create, check: create_participant project:rehab, expect: yes yes yes yes yes}
  - {action: participant.read, check: read participant:pat, expect: yes yes yes yes yes}
  - {action: participant.update, check: update participant:pat, expect: yes yes yes yes yes}
  - {action: participant.delete, check: delete participant:pat, expect: yes yes no yes no}
  - {action: project.create, check: create_project site:north, expect: yes yes no no no}
  - {action: project.read, check: read project:rehab, expect: yes yes yes yes yes}
  - {action: project.update, check: update project:rehab, expect: yes yes no yes no}
  - {action: project.delete, check: delete project:rehab, expect: yes yes no no no}
  - {action: service.create, check: create_service platform:clinic, expect: yes no no no no}
  - {action: service.read, check: read service:video, expect: yes yes yes yes yes}
  - {action: service.update, check: update service:video, expect: yes no no no no}
  - {action: service.delete, check: delete service:video, expect: yes no no no no}
  - {action: session.create, check: create_session participant:pat, expect: yes yes yes yes yes}
  - {action: session.read, check: read session:visit, expect: yes yes yes yes yes}
  - {action: session.update, check: update session:visit, expect: yes yes yes yes yes}
  - {action: session.delete, check: delete session:visit, expect: yes yes no yes no}
  - {action: session_type.create, check: create_session_type project:rehab, expect: yes yes no yes no}
  - {action: session_type.read, check: read session_type:checkup, expect: yes yes yes yes yes}
  - {action: session_type.update, check: update session_type:checkup, expect: yes yes no yes no}
  - {action: session_type.delete, check: delete session_type:checkup, expect: yes yes no yes no}
  - {action: session_event.create, check: create_event session:visit, expect: yes yes yes yes yes}
  - {action: session_event.read, check: read session_event:started, expect: yes yes yes yes yes}
  - {action: session_event.update, check: update session_event:started, expect: yes yes yes yes yes}
  - {action: session_event.delete, check: delete session_event:started, expect: yes yes no yes yes}
  - {action: site.create, check: create_site platform:clinic, expect: yes no no no no}
  - {action: site.read, check: read site:north, expect: yes yes yes yes yes}
  - {action: site.update, check: update site:north, expect: yes yes no no no}
  - {action: site.delete, check: delete site:north, expect: yes no no no no}
  - {action: system_service.use, check: use system_service:logging, expect: no no no no no}
  - {action: system_log.read, check: read_system_log platform:clinic, expect: yes no no no no}
  - {action: user.create, check: create_user platform:clinic, limited: create_user user_group:colleagues, expect: yes limited no no no}
  - {action: user.read, check: read account:colleague, expect: yes yes yes yes yes}
  - {action: user.update, check: [update account:colleague, update account:loner, update account:sam], limited: update account:colleague, expect: yes limited no no no}
  - {action: user.delete, check: [delete account:colleague, delete account:loner, delete account:sam], limited: delete account:colleague, expect: yes limited no no no}
  - {action: user_group.create, check: create_user_group site:north, expect: yes yes no no no}
  - {action: user_group.read, check: read user_group:colleagues, expect: yes yes yes yes yes}
  - {action: user_group.update, check: update user_group:colleagues, expect: yes yes no no no}
  - {action: user_group.delete, check: delete user_group:colleagues, expect: yes yes no no no}
  - {action: feature.request_forms, check: request_forms platform:clinic, expect: yes yes yes yes yes}
  - {action: feature.assign_device_to_participant, check: assign_device participant:pat, expect: yes yes yes yes yes}
  - {action: feature.assign_device_to_project, check: assign_device project:rehab, expect: yes yes no yes no}
  - {action: feature.assign_device_to_site, check: assign_device site:north, expect: yes yes no yes no}
  - {action: feature.log_in, check: log_in platform:clinic, expect: yes yes yes yes yes}
  - {action: feature.log_out, check: log_out platform:clinic, expect: yes yes yes yes yes}
  - {action: feature.list_online_users, check: list_online_users site:north, expect: yes yes yes yes yes}
  - {action: feature.list_online_participants, check: list_online_participants project:rehab, expect: yes yes yes yes yes}
  - {action: feature.manage_project_access, check: manage_access project:rehab, expect: yes yes no yes no}
  - {action: feature.manage_service_roles, check: manage_service_roles site:north, expect: yes yes no no no}
  - {action: feature.manage_site_access, check: manage_access site:north, expect: yes yes no no no}
  - {action: feature.configure_service_for_self, check: configure_own_services account:$id, expect: yes yes yes yes yes}
  - {action: feature.configure_service_for_others, check: configure_services_for_others project:rehab, expect: yes yes no yes no}
  - {action: feature.assign_service_to_project, check: assign_service project:rehab, expect: yes yes no no no}
  - {action: feature.assign_device_type_to_session_type, check: assign_device_type session_type:checkup, expect: yes yes no no no}
  - {action: feature.assign_session_type_to_project, check: assign_session_type project:rehab, expect: yes yes no yes no}
  - {action: feature.view_statistics, check: view_statistics project:rehab, expect: yes yes yes yes yes}
  - {action: feature.run_sessions, check: run_sessions project:rehab, expect: yes yes yes yes yes}
