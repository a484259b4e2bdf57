name: leaving a team ends what was shared with it
start: demo
steps:
  - allow: user:bo view document:plan
  - deny: user:bo edit document:plan
  - who: user view document:plan
    is: [ana, bo]
  - team.member_removed: {id: design, user: bo}
  - deny: user:bo view document:plan
  - list: user:bo view document
    is: []
