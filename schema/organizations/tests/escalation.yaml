name: nobody raises their own rights
start: demo
steps:
  - who: user change_roles profile:pia
    is: [aldo]
  - who: user change_roles profile:aldo
    is: []
  - who: user change_roles profile:aura
    is: []
  - who: user activate organization:startup
    is: [aldo, aura]

  # Holding every role does not add up to a right over oneself or one's own organization.
  - deny: ["user:enzo change_roles,delete profile:enzo", "user:enzo activate,remove,delete,deploy_connector organization:regulator"]
  - connector.saved: {id: agency-own, organization: agency, provider: null}
  - deny: [user:otto delete connector:agency-own, user:aldo update connector:agency-own]

  # Naming one's own organization as the provider gives a service partner nothing at home.
  - connector.saved: {id: own, organization: hosting, provider: hosting}
  - permissions: user:sven connector:own
    is: [read]
  # Nor does belonging to the provider give anything without the role.
  - connector.saved: {id: in-house, organization: railways, provider: ferries}
  - nothing: user:finn
    on: [connector:in-house]

  # Members of an organization that is not activated have their own profile, whatever their roles.
  - profile.saved: {id: nick, portal: mobility, organization: startup, role: participant_user, portal_roles: [authority_admin]}
  - nothing: user:nick
    except: [portal#enabled, organization#enabled_member, profile#holder, profile#read, profile#update, profile#reset_password]
  - allow: user:nick read,update,reset_password profile:nick
  - list: user:nell read profile
    is: [nell]
  - deny: [user:nell invite_user organization:startup, user:nell read offering:timetables, user:nick update profile:pia]

  # A portal role cannot come in as a participant role, as it would with an invitation.
  - event: {type: profile.role_set, data: {id: pia, organization: railways, role: authority_admin}}
    outcome: rejected
  - event: {type: organization.members_set, data: {id: railways, portal: mobility, members: [{id: pia, role: operator_admin}]}}
    outcome: rejected
  - event: {type: profile.portal_role_granted, data: {id: pia, portal: mobility, role: registered}}
    outcome: rejected
---
name: an invitation does not bring back a portal role that had lapsed
start: demo
steps:
  - organization.deleted: {id: agency}
  - organization.members_set: {id: ferries, portal: mobility, members: [{id: finn, role: participant_admin}, {id: aldo, role: participant_user}]}
  - allow: user:aldo read organization:ferries
  - deny: user:aldo change_roles profile:pia
  - organization.members_set: {id: ferries, portal: mobility, members: [{id: aldo, role: participant_user, portal_roles: [authority_admin]}]}
  - allow: user:aldo change_roles profile:pia
---
name: an activation does not follow an organization to another portal
start: demo
steps:
  - organization.moved: {id: railways, portal: energy}
  - organization.members_set: {id: railways, portal: energy, members: [{id: pam, role: participant_admin}]}
  - deny: [user:pam read offering:forecasts, user:pam create_connector organization:railways]
  - organization.activated: {id: railways}
  - allow: [user:pam read offering:forecasts, user:pam create_connector organization:railways]
