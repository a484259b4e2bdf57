# A role is written to the relation {role}_role, of the organization or of the portal. No other relation
# fits that form, so a misspelled name is rejected, and so is a portal role in a participant role's place.
# The role participant_user is the membership itself.
mirrors:
  organization#portal: portal#organization

events:
  # A portal has no facts of its own. It exists once an organization is in it.
  portal.saved: []
  portal.role_holders_set:
    - set: portal:{data.id}#{data.role}_role
      to: user:{u}
      for: u in data.users
  portal.deleted:
    - delete: portal:{data.id}

  organization.saved:
    - set: organization:{data.id}#portal
      to: portal:{data.portal}
  organization.moved:
    - set: organization:{data.id}#portal
      to: portal:{data.portal}
    - remove: organization:{data.id}#activated
  organization.activated:
    - add: organization:{data.id}#activated@user:*
  organization.deactivated:
    - remove: organization:{data.id}#activated
  organization.members_set:
    - remove: organization:{data.id}#member|participant_curator_role|participant_admin_role
    - remove: profile:*#organization@organization:{data.id}
    - remove: organization:*#member|participant_curator_role|participant_admin_role@user:{m.id}
      for: m in data.members
    # Like every way into an organization, this states the portal roles, so none that had lapsed comes back.
    - remove: portal:*#registered|authority_user_role|authority_admin_role|servicepartner_admin_role|operator_admin_role@user:{m.id}
      for: m in data.members
    - add: portal:{data.portal}#authority_user_role@user:{m.id}
      for: m in data.members
      if: '"authority_user" in m.?portal_roles.orValue([])'
    - add: portal:{data.portal}#authority_admin_role@user:{m.id}
      for: m in data.members
      if: '"authority_admin" in m.?portal_roles.orValue([])'
    - add: portal:{data.portal}#servicepartner_admin_role@user:{m.id}
      for: m in data.members
      if: '"servicepartner_admin" in m.?portal_roles.orValue([])'
    - add: portal:{data.portal}#operator_admin_role@user:{m.id}
      for: m in data.members
      if: '"operator_admin" in m.?portal_roles.orValue([])'
    - add: portal:{data.portal}#registered@user:{m.id}
      for: m in data.members
    - add: portal:{data.portal}#disabled@profile_list:disabled#member
    - add: organization:{data.id}#member@user:{m.id}
      for: m in data.members
    - add: organization:{data.id}#{m.role}_role@user:{m.id}
      for: m in data.members
      if: m.role != "participant_user"
    - set: profile:{m.id}#organization
      to: organization:{data.id}
      for: m in data.members
    - add: profile:{m.id}#user@user:{m.id}
      for: m in data.members
  organization.deleted:
    - delete: organization:{data.id}

  profile.saved:
    - remove: portal:*#registered|authority_user_role|authority_admin_role|servicepartner_admin_role|operator_admin_role@user:{data.id}
    - remove: organization:*#member|participant_curator_role|participant_admin_role@user:{data.id}
    - add: portal:{data.portal}#registered@user:{data.id}
    - add: portal:{data.portal}#disabled@profile_list:disabled#member
    - add: portal:{data.portal}#{role}_role@user:{data.id}
      for: role in data.portal_roles
    - add: organization:{data.organization}#member@user:{data.id}
    - add: organization:{data.organization}#{data.role}_role@user:{data.id}
      if: data.role != "participant_user"
    - set: profile:{data.id}#organization
      to: organization:{data.organization}
    - add: profile:{data.id}#user@user:{data.id}
  profile.role_set:
    - remove: organization:{data.organization}#participant_curator_role|participant_admin_role@user:{data.id}
    - add: organization:{data.organization}#{data.role}_role@user:{data.id}
      if: data.role != "participant_user"
  profile.portal_role_granted:
    - add: portal:{data.portal}#{data.role}_role@user:{data.id}
  profile.portal_role_revoked:
    - remove: portal:*#{data.role}_role@user:{data.id}
  profile.disabled:
    - add: profile_list:disabled#member@user:{data.id}
  profile.enabled:
    - remove: profile_list:disabled#member@user:{data.id}
  profile.deleted:
    - delete: profile:{data.id}
    - remove: organization:*#member|participant_curator_role|participant_admin_role@user:{data.id}
    - remove: portal:*#registered@user:{data.id}
    - remove: profile_list:disabled#member@user:{data.id}
    - remove: portal:*#authority_user_role|authority_admin_role|servicepartner_admin_role|operator_admin_role@user:{data.id}
  user.deleted:
    - delete: user:{data.id}
    - delete: profile:{data.id}

  identity_provider.saved:
    - set: identity_provider:{data.id}#organization
      to: organization:{data.organization}
  identity_provider.deleted:
    - delete: identity_provider:{data.id}

  offering.saved:
    - set: offering:{data.id}#organization
      to: organization:{data.organization}
  offering.deleted:
    - delete: offering:{data.id}

  connector.saved:
    - remove: connector:{data.id}#organization|provider
    - add: connector:{data.id}#organization@organization:{data.organization}
    - add: connector:{data.id}#provider@organization:{data.provider}
      if: data.provider != null
  connector.deleted:
    - delete: connector:{data.id}

  partner_integration.saved:
    - set: partner_integration:{data.id}#portal
      to: portal:{data.portal}
  partner_integration.deleted:
    - delete: partner_integration:{data.id}

  central_component.saved:
    - set: central_component:{data.id}#portal
      to: portal:{data.portal}
  central_component.deleted:
    - delete: central_component:{data.id}
#
# Whatever lets somebody into a portal also links it to the list of disabled people, so that nobody has
# rights there while the list is out of reach.
