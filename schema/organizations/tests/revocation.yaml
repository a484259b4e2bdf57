name: rights go with the role or the membership
start: demo
steps:
  - profile.role_set: {id: pam, organization: railways, role: participant_curator}
  - profile.role_set: {id: kurt, organization: railways, role: participant_user}
  - deny: user:pam invite_user,update organization:railways
  - who: user update offering:timetables
    is: [pam]
  - profile.portal_role_revoked: {id: aldo, role: authority_admin}
  - who: user invite_organization portal:mobility
    is: [aura]
  - portal.role_holders_set: {id: mobility, role: operator_admin, users: [finn]}
  - who: user update central_component:broker
    is: [finn]
  - profile.saved: {id: aura, portal: mobility, organization: agency, role: participant_user, portal_roles: []}
  - deny: user:aura read organization:railways

  - connector.saved: {id: hosted, organization: railways, provider: null}
  - deny: user:sven read,update,delete connector:hosted

  # A portal role lapses with the activation of its holder's organization, and with the membership.
  - organization.deactivated: {id: ferries}
  - deny: [user:finn update central_component:broker, user:finn update offering:crossings]
  - organization.activated: {id: ferries}
  - allow: [user:finn update central_component:broker, user:finn update offering:crossings]
  - organization.members_set: {id: ferries, portal: mobility, members: []}
  - nothing: user:finn
    except: [portal#enabled]
---
name: a disabled person loses every right and gets them back, and a deleted one does not
start: demo
steps:
  - profile.disabled: {id: aldo}
  - profile.disabled: {id: sven}
  - profile.disabled: {id: pam}
  - profile.saved: {id: pam, portal: mobility, organization: ferries, role: participant_admin, portal_roles: [operator_admin]}
  - nothing: user:aldo
  - nothing: user:sven
  - nothing: user:pam
  - allow: user:finn delete profile:pam
  - profile.enabled: {id: aldo}
  - profile.enabled: {id: sven}
  - profile.enabled: {id: pam}
  - allow: [user:aldo change_roles profile:pia, user:sven update connector:hosted, user:pam invite_user organization:ferries]

  - profile.disabled: {id: kurt}
  - organization.saved: {id: pioneers, portal: fresh}
  - organization.members_set: {id: pioneers, portal: fresh, members: [{id: kurt, role: participant_user}]}
  - deny: user:kurt read profile:kurt
  - profile.enabled: {id: kurt}
  - allow: user:kurt read profile:kurt

  - profile.deleted: {id: aldo}
  - user.deleted: {id: sven}
  - nothing: user:aldo
  - nothing: user:sven
  - nothing: user:aura
    on: [profile:aldo, profile:sven]

  # A new person with an old ID inherits nothing.
  - organization.members_set: {id: hosting, portal: mobility, members: [{id: aldo, role: participant_user}, {id: sven, role: participant_user}]}
  - deny: [user:aldo read profile:pia, user:sven read connector:hosted]
---
name: rights go with the parent
start: demo
steps:
  - identity_provider.deleted: {id: rail-login}
  - offering.deleted: {id: crossings}
  - connector.deleted: {id: in-house}
  - partner_integration.deleted: {id: ticketing}
  - central_component.deleted: {id: broker}
  - nothing: user:aldo
    on: [identity_provider:rail-login, offering:crossings, connector:in-house, partner_integration:ticketing]
  - deny: user:otto read central_component:broker

  - organization.deleted: {id: hosting}
  - nothing: user:sven
    except: [portal#enabled]
  - allow: user:kurt update connector:hosted

  # With its members gone, a deleted organization is external to everybody. That must open nothing.
  - organization.deleted: {id: railways}
  - nothing: user:aldo
    on: [organization:railways, profile:pia, offering:timetables, connector:hosted]
  - organization.saved: {id: railways, portal: mobility}
  - organization.activated: {id: railways}
  - nothing: user:pam
    except: [portal#enabled]
  - who: user update offering:timetables
    is: []

  # The link to the list of disabled people goes with the portal, and nobody gains by that.
  - profile.disabled: {id: finn}
  - portal.deleted: {id: mobility}
  - nothing: user:finn
  - nothing: user:aldo
  - allow: user:wilma update offering:forecasts
