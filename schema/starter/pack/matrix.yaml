# `relayd pack matrix` sends these events and asks each row for each role. `relayd pack test` compares.
roles:
  owner: user:ana
  teammate: user:bo
  stranger: user:cy
events:
  - team.member_added: {id: design, user: bo}
  - document.saved: {id: plan, owner: ana}
situations:
  shared:
    - document.shared: {id: plan, teams: [design]}
rows:
  - {action: document.view, when: private, check: view document:plan, expect: yes no no}
  - {action: document.view, when: shared, given: shared, check: view document:plan, expect: yes yes no}
  - {action: document.edit, when: shared, given: shared, check: edit document:plan, expect: yes no no}
