summary: Organizations in a portal, with authority, service partner and operator roles
try: user:sven update connector:hosted
samples:
  portal.saved:
    about: Is accepted and writes nothing. A portal exists once an organization is in it.
    data: {id: mobility}
  portal.role_holders_set:
    about: Replaces everybody who holds one portal role.
    data: {id: mobility, role: operator_admin, users: [otto]}
  portal.deleted:
    about: Deletes a portal, and so ends every right in it.
    data: {id: mobility}
  organization.saved:
    about: Creates an organization, not yet activated.
    data: {id: railways, portal: mobility}
  organization.moved:
    about: Moves an organization to another portal, which must activate it anew. Its members have no rights until they are saved with that portal.
    data: {id: railways, portal: energy}
  organization.activated:
    about: Gives the members their rights beyond their own profile.
    data: {id: railways}
  organization.deactivated:
    about: Leaves the members the rights to their own profile only.
    data: {id: railways}
  organization.members_set:
    about: Replaces the members and all their roles. A member with no `portal_roles` has none. Whoever is left out loses every right.
    data: {id: railways, portal: mobility, members: [{id: pam, role: participant_admin}, {id: pia, role: participant_user, portal_roles: [authority_user]}]}
  organization.deleted:
    about: Deletes an organization, and so ends its members' rights and every right to what it owns.
    data: {id: railways}
  profile.saved:
    about: Creates a person, moves them to another organization, or replaces all their roles. The ID is the user's.
    data: {id: sven, portal: mobility, organization: hosting, role: participant_user, portal_roles: [servicepartner_admin]}
  profile.role_set:
    about: Changes a member's participant role to participant_user, participant_curator or participant_admin.
    data: {id: pia, organization: railways, role: participant_curator}
  profile.portal_role_granted:
    about: Grants authority_user, authority_admin, servicepartner_admin or operator_admin.
    data: {id: pia, portal: mobility, role: authority_user}
  profile.portal_role_revoked:
    about: Takes one portal role away.
    data: {id: pia, role: authority_user}
  profile.disabled:
    about: Suspends all of a person's rights in this pack.
    data: {id: pia}
  profile.enabled:
    about: Gives a disabled person their rights back.
    data: {id: pia}
  profile.deleted:
    about: Deletes a person from the portal. The user's rights in other packs stay.
    data: {id: pia}
  user.deleted:
    about: Deletes a person from every pack.
    data: {id: pia}
  identity_provider.saved:
    about: Creates an identity provider, or moves it to another organization.
    data: {id: rail-login, organization: railways}
  identity_provider.deleted:
    about: Deletes an identity provider.
    data: {id: rail-login}
  offering.saved:
    about: Creates an offering, or moves it to another organization.
    data: {id: timetables, organization: railways}
  offering.deleted:
    about: Deletes an offering.
    data: {id: timetables}
  connector.saved:
    about: Creates a connector, or changes its owner or provider. The provider is null if the owner set it up.
    data: {id: hosted, organization: railways, provider: hosting}
  connector.deleted:
    about: Deletes a connector.
    data: {id: hosted}
  partner_integration.saved:
    about: Creates a partner integration, or moves it to another portal.
    data: {id: ticketing, portal: mobility}
  partner_integration.deleted:
    about: Deletes a partner integration.
    data: {id: ticketing}
  central_component.saved:
    about: Creates a central component, or moves it to another portal.
    data: {id: broker, portal: mobility}
  central_component.deleted:
    about: Deletes a central component.
    data: {id: broker}
