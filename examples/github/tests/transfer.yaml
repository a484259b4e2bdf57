name: a transfer ends the old owner's access, and keeps the collaborators'
steps:
  - com.github.organization.member_added: {organization: {id: 1}, membership: {state: active, role: admin, user: {id: 7}}}
  - com.github.repository.created: {repository: {id: 10, private: true, owner: {id: 1, type: Organization}}}
  - com.github.member.added: {repository: {id: 10}, member: {id: 8}, changes: {permission: {to: write}}}
  - com.github.member.added: {repository: {id: 10}, member: {id: 6}, changes: {permission: {to: read}}}
  - allow: [user:7 administer repository:10, user:6 read repository:10]
  - com.github.repository.transferred: {repository: {id: 10, private: true, owner: {id: 9, type: User}}}
  - allow: [user:9 administer repository:10, user:8 write repository:10]
  - deny: [user:6 read repository:10, user:7 read repository:10, user:8 administer repository:10]
