summary: Sites, projects, participants and devices of a telehealth platform
try: user:ana read project:rehab
samples:
  platform.saved:
    about: Creates a tenant.
    data: {id: clinic}
  platform.super_admins_set:
    about: Replaces the super admins.
    data: {id: clinic, users: [sam]}
  platform.super_admin_added:
    about: Makes a person a super admin.
    data: {id: clinic, user: sam}
  platform.super_admin_removed:
    about: Takes that role away.
    data: {id: clinic, user: sam}
  platform.deleted:
    about: Deletes a tenant, and ends every role under it.
    data: {id: harbor}
  site.saved:
    about: Creates a site, or moves it with its roles to another platform. Move its people's accounts too.
    data: {id: north, platform: clinic}
  site.settings_set:
    about: Switches whether the site's user role stops short of its projects.
    data: {id: north, projects_need_role: true}
  site.role_set:
    about: "Sets a group's role on a site: `admin`, `user` or `none`."
    data: {site: north, group: north-desk, role: user}
  site.roles_set:
    about: Replaces all roles on a site.
    data: {site: north, admin_groups: [north-admins], user_groups: [north-desk]}
  site.deleted:
    about: Deletes a site, and ends every right on and under it.
    data: {id: north}
  project.saved:
    about: Creates a project, or moves it with its roles to another site.
    data: {id: rehab, site: north}
  project.role_set:
    about: "Sets a group's role on a project: `admin`, `user` or `none`."
    data: {project: rehab, group: rehab-team, role: user}
  project.roles_set:
    about: Replaces all roles on a project.
    data: {project: rehab, admin_groups: [rehab-leads], user_groups: [rehab-team]}
  project.deleted:
    about: Deletes a project, and ends every right on and under it.
    data: {id: rehab}
  user_group.saved:
    about: Creates a group, or gives it another home site.
    data: {id: rehab-team, site: north}
  user_group.members_set:
    about: Replaces a group's members.
    data: {id: rehab-team, members: [ana, ben]}
  user_group.member_added:
    about: Adds one member.
    data: {id: rehab-team, user: ana}
  user_group.member_removed:
    about: Removes one member.
    data: {id: rehab-team, user: ana}
  user_group.all_left:
    about: Takes a person out of every group.
    data: {user: ana}
  user_group.deleted:
    about: Deletes a group with its roles and memberships.
    data: {id: rehab-team}
  account.saved:
    about: Creates a person's account, and leaves their roles as they are. Its ID is the user's.
    data: {id: ana, platform: clinic}
  account.moved:
    about: Moves an account to another platform, and ends the person's memberships and super admin roles.
    data: {id: ana, platform: harbor}
  account.groups_set:
    about: Replaces a person's groups.
    data: {id: ana, groups: [rehab-team, gait-team]}
  account.disabled:
    about: Suspends every right of a person, and keeps their roles.
    data: {id: ana}
  account.enabled:
    about: Gives the rights back.
    data: {id: ana}
  account.deleted:
    about: Deletes an account with its memberships and super admin role.
    data: {id: ana}
  user.deleted:
    about: Deletes a person from every pack.
    data: {id: ana}
  participant_group.saved:
    about: Creates a participant group, or moves it to another project.
    data: {id: knees, project: rehab}
  participant_group.deleted:
    about: Deletes a participant group.
    data: {id: knees}
  participant.saved:
    about: Creates a participant, or moves it to another project.
    data: {id: p-1042, project: rehab}
  participant.deleted:
    about: Deletes a participant.
    data: {id: p-1042}
  session.saved:
    about: Creates a session, or moves it to another participant.
    data: {id: s-501, participant: p-1042}
  session.deleted:
    about: Deletes a session.
    data: {id: s-501}
  session_event.saved:
    about: Creates a session event, or moves it to another session.
    data: {id: e-9001, session: s-501}
  session_event.deleted:
    about: Deletes a session event.
    data: {id: e-9001}
  asset.saved:
    about: Creates an asset, or moves it to another session.
    data: {id: video-77, session: s-501}
  asset.deleted:
    about: Deletes an asset.
    data: {id: video-77}
  device.saved:
    about: Creates a device on a platform.
    data: {id: treadmill, platform: clinic}
  device.links_set:
    about: Replaces all of its links.
    data: {id: treadmill, sites: [north], projects: [rehab, gait]}
  device.site_linked:
    about: Links it to a site.
    data: {id: treadmill, site: north}
  device.site_unlinked:
    about: Removes that link.
    data: {id: treadmill, site: north}
  device.project_linked:
    about: Links it to a project.
    data: {id: treadmill, project: rehab}
  device.project_unlinked:
    about: Removes that link.
    data: {id: treadmill, project: rehab}
  device.deleted:
    about: Deletes a device.
    data: {id: treadmill}
  session_type.saved:
    about: Creates a session type on a platform.
    data: {id: video-visit, platform: clinic}
  session_type.links_set:
    about: Replaces all of its links.
    data: {id: video-visit, sites: [north], projects: [rehab, gait]}
  session_type.site_linked:
    about: Links it to a site.
    data: {id: video-visit, site: north}
  session_type.site_unlinked:
    about: Removes that link.
    data: {id: video-visit, site: north}
  session_type.project_linked:
    about: Links it to a project.
    data: {id: video-visit, project: rehab}
  session_type.project_unlinked:
    about: Removes that link.
    data: {id: video-visit, project: rehab}
  session_type.deleted:
    about: Deletes a session type.
    data: {id: video-visit}
  service.saved:
    about: Creates a service on a platform.
    data: {id: video, platform: clinic}
  service.links_set:
    about: Replaces all of its links.
    data: {id: video, sites: [north], projects: [rehab, gait]}
  service.site_linked:
    about: Links it to a site.
    data: {id: video, site: north}
  service.site_unlinked:
    about: Removes that link.
    data: {id: video, site: north}
  service.project_linked:
    about: Links it to a project.
    data: {id: video, project: rehab}
  service.project_unlinked:
    about: Removes that link.
    data: {id: video, project: rehab}
  service.deleted:
    about: Deletes a service.
    data: {id: video}
  system_service.saved:
    about: Creates a system service.
    data: {id: logging, platform: clinic}
  system_service.deleted:
    about: Deletes a system service.
    data: {id: logging}
