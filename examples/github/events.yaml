# For the github envelope. Where a payload does not name a level of access, it is taken to be the lowest.
events:
  com.github.organization.member_added:
    - &leave
      remove: organization:{data.organization.id}#owner|member@user:{data.membership.user.id}
    - add: 'organization:{data.organization.id}#{data.membership.role == "admin" ? "owner" : "member"}@user:{data.membership.user.id}'
      if: data.membership.state == "active" && data.membership.role in ["admin", "member"]
  com.github.organization.member_removed:
    - *leave
  com.github.organization.deleted:
    - delete: organization:{data.organization.id}

  com.github.membership.team.added:
    - add: team:{data.team.id}#member@user:{data.member.id}
  com.github.membership.team.removed:
    - remove: team:{data.team.id}#member@user:{data.member.id}

  com.github.team.created:
    - &join_parent
      add: team:{data.team.parent.id}#child@team:{data.team.id}
      if: data.team.?parent.orValue(null) != null
  com.github.team.edited:
    - remove: team:*#child@team:{data.team.id}
    - *join_parent
    - &drop_team
      remove: repository:{data.repository.id}#admin_team|writer_team|reader_team@team:{data.team.id}
      if: has(data.repository)
    - &add_team
      add: >-
        repository:{data.repository.id}#{data.repository.?permissions.?admin.orValue(false) ? "admin_team" :
        data.repository.?permissions.?push.orValue(false) ? "writer_team" : "reader_team"}@team:{data.team.id}
      if: has(data.repository) && data.repository.?permissions.?pull.orValue(true)
  com.github.team.added_to_repository:
    - *drop_team
    - *add_team
  com.github.team.removed_from_repository:
    - remove: repository:{data.repository.id}#admin_team|writer_team|reader_team@team:{data.team.id}
  com.github.team.deleted:
    - delete: team:{data.team.id}

  com.github.member.added: &set_collaborator
    - &drop_collaborator
      remove: repository:{data.repository.id}#admin|writer|reader@user:{data.member.id}
    - add: >-
        repository:{data.repository.id}#{data.?changes.?permission.?to.orValue("") == "admin" ? "admin" :
        data.?changes.?permission.?to.orValue("") in ["write", "maintain"] ? "writer" : "reader"}@user:{data.member.id}
  com.github.member.edited: *set_collaborator
  com.github.member.removed:
    - *drop_collaborator

  com.github.repository.created:
    - &to_organization
      add: repository:{data.repository.id}#organization@organization:{data.repository.owner.id}
      if: data.repository.owner.type == "Organization"
    - &to_user
      add: repository:{data.repository.id}#owner@user:{data.repository.owner.id}
      if: data.repository.owner.type == "User"
    - &publish
      add: repository:{data.repository.id}#public@user:*
      if: data.repository.private == false
  com.github.repository.transferred:
    - remove: repository:{data.repository.id}#organization|owner|public|admin_team|writer_team|reader_team
    # A person's repository has one level of collaborator, who can write.
    - remove: repository:{data.repository.id}#admin|reader
      if: data.repository.owner.type == "User"
    - *to_organization
    - *to_user
    - *publish
  com.github.repository.publicized:
    - *publish
  com.github.repository.privatized:
    - remove: repository:{data.repository.id}#public
  com.github.repository.deleted:
    - delete: repository:{data.repository.id}
