name: a child team has its parent's access until it moves
steps:
  - com.github.repository.created: {repository: {id: 10, private: true, owner: {id: 1, type: Organization}}}
  - com.github.team.created: {team: {id: 20, parent: null}}
  - com.github.team.created: {team: {id: 21, parent: {id: 20}}}
  - &join
    com.github.organization.member_added: {organization: {id: 1}, membership: {state: active, role: member, user: {id: 7}}}
  - com.github.membership.team.added: {team: {id: 21}, member: {id: 7}}
  - com.github.team.added_to_repository: {team: {id: 20}, repository: {id: 10, permissions: {pull: true, push: true, admin: false}}}
  - allow: user:7 write repository:10
  - deny: [user:7 administer repository:10, user:8 read repository:10]
  - com.github.organization.member_removed: {organization: {id: 1}, membership: {user: {id: 7}}}
  - deny: user:7 read repository:10
  - *join
  - allow: user:7 read repository:10
  - com.github.team.edited: {team: {id: 21, parent: null}}
  - deny: user:7 read repository:10
