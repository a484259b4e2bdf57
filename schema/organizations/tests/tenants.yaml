name: no right reaches another portal or organization
start: demo
steps:
  # Facts that point across portals and organizations.
  - profile.portal_role_granted: {id: enzo, portal: mobility, role: authority_admin}
  - profile.portal_role_granted: {id: enzo, portal: mobility, role: servicepartner_admin}
  - profile.role_set: {id: enzo, organization: railways, role: participant_admin}
  - profile.role_set: {id: finn, organization: railways, role: participant_admin}
  - connector.saved: {id: in-house, organization: railways, provider: regulator}
  - profile.saved: {id: stray, portal: energy, organization: railways, role: participant_admin, portal_roles: [authority_admin]}
  - nothing: user:enzo
    on: [portal:mobility, organization:railways, organization:startup, profile:pia, identity_provider:rail-login,
      offering:timetables, connector:hosted, connector:in-house, partner_integration:ticketing, central_component:broker]
  - nothing: user:aldo
    on: &energy [portal:energy, organization:windfarm, profile:wilma, offering:forecasts, connector:turbine, central_component:registry]
  - nothing: user:otto
    on: *energy
  - nothing: user:sven
    on: *energy
  - nothing: user:stray
    except: [portal#enabled]
  - nothing: user:outsider
  - list: user:wilma read offering
    is: [forecasts]

  # Of another organization, a participant admin sees the offerings and no more.
  - nothing: user:finn
    on: [organization:railways, profile:pia, identity_provider:rail-login, connector:hosted]
    except: [read_offerings]
  - permissions: user:finn offering:timetables
    is: [read]
  - list: user:finn read profile
    is: [finn]
  - list: user:sven read connector
    is: [hosted]
---
name: whoever or whatever moves leaves the old place behind
start: demo
steps:
  - profile.saved: {id: pam, portal: mobility, organization: ferries, role: participant_user, portal_roles: []}
  - nothing: user:pam
    on: [organization:railways, profile:pia, identity_provider:rail-login, connector:hosted]
    except: [read_offerings]
  - who: user read profile:pam
    is: [aldo, aura, finn, pam]

  # The full list moves people too. Sven keeps the role, but his new organization provided nothing.
  - organization.members_set: {id: ferries, portal: mobility, members: [{id: sven, role: participant_user, portal_roles: [servicepartner_admin]}]}
  - deny: [user:sven read connector:hosted, user:sven deploy_connector organization:ferries]
  - allow: user:sven deploy_connector organization:railways

  - profile.saved: {id: aldo, portal: energy, organization: windfarm, role: participant_user, portal_roles: []}
  - nothing: user:aldo
    on: [portal:mobility, organization:agency, organization:railways, profile:pia, offering:timetables]
  - deny: user:aldo read organization:regulator

  - offering.saved: {id: timetables, organization: windfarm}
  - identity_provider.saved: {id: rail-login, organization: windfarm}
  - connector.saved: {id: hosted, organization: windfarm, provider: null}
  - nothing: user:kurt
    on: [offering:timetables, identity_provider:rail-login, connector:hosted]
  - allow: user:wilma update offering:timetables

  - organization.saved: {id: railways, portal: energy}
  - deny: [user:aura read organization:railways, user:kurt read offering:crossings, user:kurt read offering:forecasts]
  - allow: user:enzo update organization:railways
