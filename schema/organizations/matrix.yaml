roles:
  participant_user: {subject: user:pia, at_home: participant_user}
  participant_curator: {subject: user:kurt, at_home: participant_curator}
  participant_admin: {subject: user:pam, at_home: participant_admin}
  authority_user: {subject: user:aura, at_home: participant_user, on_top: authority_user}
  authority_admin: {subject: user:aldo, at_home: participant_user, on_top: authority_admin}
  servicepartner_admin: {subject: user:sven, at_home: participant_user, on_top: servicepartner_admin}
  operator_admin: {subject: user:otto, at_home: participant_user, on_top: operator_admin}
events:
  # Every role belongs to the organization "internal".
  - organization.saved: {id: internal, portal: mobility}
  - organization.activated: {id: internal}
  - organization.saved: {id: external, portal: mobility}
  - organization.activated: {id: external}
  - organization.saved: {id: third, portal: mobility}
  - organization.activated: {id: third}
  - profile.saved: {id: $id, portal: mobility, organization: internal, role: $at_home, portal_roles: []}
  - profile.portal_role_granted: {id: $id, portal: mobility, role: $on_top}
  - profile.saved: {id: internal, portal: mobility, organization: internal, role: participant_user, portal_roles: []}
  - identity_provider.saved: {id: internal, organization: internal}
  - offering.saved: {id: internal, organization: internal}
  - profile.saved: {id: external, portal: mobility, organization: external, role: participant_user, portal_roles: []}
  - identity_provider.saved: {id: external, organization: external}
  - offering.saved: {id: external, organization: external}
  - connector.saved: {id: internal, organization: internal, provider: null}
  - connector.saved: {id: provided-by-us, organization: external, provider: internal}
  - connector.saved: {id: provided-by-others, organization: external, provider: third}
  - partner_integration.saved: {id: ticketing, portal: mobility}
  - central_component.saved: {id: broker, portal: mobility}
rows:
  - {action: user.invite, when: internal, check: invite_user organization:internal, expect: no no yes no no no no}
  - {action: user.reset_password, when: own, check: reset_password profile:$id, expect: yes yes yes yes yes yes yes}
  - {action: profile.read, when: own, check: read profile:$id, expect: yes yes yes yes yes yes yes}
  - {action: profile.update, when: own, check: update profile:$id, expect: yes yes yes yes yes yes yes}
  - {action: profile.delete, when: own, check: delete profile:$id, expect: no no no no no no no}
  - {action: profile.read, when: internal, check: read profile:internal, expect: yes yes yes yes yes yes yes}
  - {action: profile.update, when: internal, check: update profile:internal, expect: no no no no no no no}
  - {action: profile.delete, when: internal, check: delete profile:internal, expect: no no yes no no no no}
  - {action: profile.read, when: external, check: read profile:external, expect: no no no yes yes no no}
  - {action: profile.update, when: external, check: update profile:external, expect: no no no no yes no no}
  - {action: profile.delete, when: external, check: delete profile:external, expect: no no no no yes no no}
  - {action: identity_provider.create, when: internal, check: create_identity_provider organization:internal, expect: no no yes no no no no}
  - {action: identity_provider.read, when: internal, check: read identity_provider:internal, expect: yes yes yes yes yes yes yes}
  - {action: identity_provider.update, when: internal, check: update identity_provider:internal, expect: no no yes no no no no}
  - {action: identity_provider.delete, when: internal, check: delete identity_provider:internal, expect: no no yes no no no no}
  - {action: identity_provider.create, when: external, check: create_identity_provider organization:external, expect: no no no no no no no}
  - {action: identity_provider.read, when: external, check: read identity_provider:external, expect: no no no no yes no no}
  - {action: identity_provider.update, when: external, check: update identity_provider:external, expect: no no no no no no no}
  - {action: identity_provider.delete, when: external, check: delete identity_provider:external, expect: no no no no no no no}
  - {action: organization.invite, when: external, check: invite_organization portal:mobility, expect: no no no yes yes no no}
  - {action: organization.activate, when: external, check: activate organization:external, expect: no no no yes yes no no}
  - {action: organization.remove, when: external, check: remove organization:external, expect: no no no yes yes no no}
  - {action: organization_profile.read, when: internal, check: read organization:internal, expect: yes yes yes yes yes yes yes}
  - {action: organization_profile.update, when: internal, check: update organization:internal, expect: no no yes no no no no}
  - {action: organization_profile.delete, when: internal, check: delete organization:internal, expect: no no no no no no no}
  - {action: organization_profile.create, when: external, check: create_organization portal:mobility, expect: no no no no yes no no}
  - {action: organization_profile.read, when: external, check: read organization:external, expect: no no no yes yes yes yes}
  - {action: organization_profile.update, when: external, check: update organization:external, expect: no no no no yes no no}
  - {action: organization_profile.delete, when: external, check: delete organization:external, expect: no no no no yes no no}
  - {action: offering.create, when: internal, check: create_offering organization:internal, expect: no yes yes no no no no}
  - {action: offering.read, when: internal, check: read offering:internal, expect: yes yes yes yes yes yes yes}
  - {action: offering.update, when: internal, check: update offering:internal, expect: no yes yes no no no no}
  - {action: offering.delete, when: internal, check: delete offering:internal, expect: no yes yes no no no no}
  - {action: offering.create, when: external, check: create_offering organization:external, expect: no no no no no no no}
  - {action: offering.read, when: external, check: read offering:external, expect: yes yes yes yes yes yes yes}
  - {action: offering.update, when: external, check: update offering:external, expect: no no no no no no no}
  - {action: offering.delete, when: external, check: delete offering:external, expect: no no no no yes no no}
  - {action: partner_integration.create, when: global, check: create_partner_integration portal:mobility, expect: no no no no yes no no}
  - {action: partner_integration.read, when: global, check: read partner_integration:ticketing, expect: no no no no yes no no}
  - {action: partner_integration.update, when: global, check: update partner_integration:ticketing, expect: no no no no yes no no}
  - {action: partner_integration.delete, when: global, check: delete partner_integration:ticketing, expect: no no no no yes no no}
  - {action: connector.deploy, when: external, check: deploy_connector organization:external, expect: no no no no no yes no}
  - {action: connector.create, when: internal, check: create_connector organization:internal, expect: no yes yes no no no no}
  - {action: connector.read, when: internal, check: read connector:internal, expect: yes yes yes yes yes yes yes}
  - {action: connector.update, when: internal, check: update connector:internal, expect: no yes yes no no no no}
  - {action: connector.delete, when: internal, check: delete connector:internal, expect: no yes yes no no no no}
  - {action: connector.create, when: external, check: create_connector organization:external, expect: no no no no no yes no}
  - {action: connector.read, when: external; provided by the service partner's organization, check: read connector:provided-by-us, expect: no no no yes yes yes yes}
  - {action: connector.read, when: external; provided by somebody else, check: read connector:provided-by-others, expect: no no no yes yes no yes}
  - {action: connector.update, when: external; provided by the service partner's organization, check: update connector:provided-by-us, expect: no no no no yes yes no}
  - {action: connector.update, when: external; provided by somebody else, check: update connector:provided-by-others, expect: no no no no yes no no}
  - {action: connector.delete, when: external; provided by the service partner's organization, check: delete connector:provided-by-us, expect: no no no no no yes yes}
  - {action: connector.delete, when: external; provided by somebody else, check: delete connector:provided-by-others, expect: no no no no no no yes}
  - {action: portal_configuration.read, when: global, check: read_configuration portal:mobility, expect: no no no no yes no yes}
  - {action: portal_configuration.update, when: global, check: update_configuration portal:mobility, expect: no no no no no no yes}
  - {action: central_component.create, when: global, check: create_central_component portal:mobility, expect: no no no no no no yes}
  - {action: central_component.read, when: global, check: read central_component:broker, expect: no no no no no no yes}
  - {action: central_component.update, when: global, check: update central_component:broker, expect: no no no no no no yes}
  - {action: connector_status.read, when: global, check: read_connector_status portal:mobility, expect: yes yes yes yes yes yes yes}
  - {action: daps_status.read, when: global, check: read_daps_status portal:mobility, expect: yes yes yes yes yes yes yes}
  - {action: clearing_house_status.read, when: global, check: read_clearing_house_status portal:mobility, expect: yes yes yes yes yes yes yes}
  - {action: debug_log.read, when: global, check: read_debug_log portal:mobility, expect: no no no no yes no yes}
  - {action: user.invite, when: external, check: invite_user organization:external, expect: no no no no no no no}
  - {action: user.reset_password, when: internal, check: reset_password profile:internal, expect: no no no no no no no}
  - {action: user.reset_password, when: external, check: reset_password profile:external, expect: no no no no no no no}
  - {action: profile.change_roles, when: own, check: change_roles profile:$id, expect: no no no no no no no}
  - {action: profile.change_roles, when: internal, check: change_roles profile:internal, expect: no no no no no no no}
  - {action: profile.change_roles, when: external, check: change_roles profile:external, expect: no no no no yes no no}
  - {action: organization.activate, when: internal, check: activate organization:internal, expect: no no no no no no no}
  - {action: organization.remove, when: internal, check: remove organization:internal, expect: no no no no no no no}
  - {action: connector.deploy, when: internal, check: deploy_connector organization:internal, expect: no no no no no no no}
