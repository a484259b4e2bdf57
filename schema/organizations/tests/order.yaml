name: the order of delivery does not matter
start: demo
steps:
  - event: {type: profile.saved, time: 2026-02-01T12:00:00Z, data: {id: pam, portal: mobility, organization: ferries, role: participant_user, portal_roles: []}}
  - event: {type: profile.deleted, time: 2026-02-01T12:00:00Z, data: {id: kurt}}
  - event:
      type: organization.members_set
      time: 2026-02-01T11:00:00Z
      data: {id: railways, portal: mobility, members: [{id: pam, role: participant_admin}, {id: kurt, role: participant_admin}, {id: pia, role: participant_admin}]}
  - who: user invite_user organization:railways
    is: [pia]
  - nothing: user:kurt
  - deny: user:pia delete profile:pam

  - event: {type: profile.portal_role_revoked, time: 2026-02-01T12:00:00Z, data: {id: aldo, role: authority_admin}}
  - event: {type: portal.role_holders_set, time: 2026-02-01T11:00:00Z, data: {id: mobility, role: authority_admin, users: [aldo, aura]}}
  - who: user create_organization portal:mobility
    is: [aura]

  - event: {type: organization.deactivated, time: 2026-02-01T12:00:00Z, data: {id: startup}}
  - event: {type: organization.activated, time: 2026-02-01T11:00:00Z, data: {id: startup}}
    outcome: stale
  - deny: user:nell invite_user organization:startup

  - event: {type: connector.saved, time: 2026-02-01T12:00:00Z, data: {id: hosted, organization: railways, provider: null}}
  - event: {type: connector.saved, time: 2026-02-01T11:00:00Z, data: {id: hosted, organization: railways, provider: hosting}}
    outcome: stale
  - deny: user:sven read connector:hosted

  # Events that overtake the creation of what they name.
  - event: {type: organization.activated, time: 2026-02-01T12:00:00Z, data: {id: buses}}
  - event: {type: profile.saved, time: 2026-02-01T11:30:00Z, data: {id: bea, portal: mobility, organization: buses, role: participant_admin, portal_roles: [authority_admin]}}
  - nothing: user:bea
    except: [portal#enabled]
  - event: {type: organization.saved, time: 2026-02-01T11:00:00Z, data: {id: buses, portal: mobility}}
  - allow: [user:bea invite_user organization:buses, user:bea change_roles profile:pia]
  - event: {type: profile.disabled, time: 2026-02-01T12:00:00Z, data: {id: dan}}
  - event: {type: profile.saved, time: 2026-02-01T11:00:00Z, data: {id: dan, portal: mobility, organization: buses, role: participant_admin, portal_roles: []}}
  - nothing: user:dan
