name: a reader reads until the note is unshared or deleted
steps:
  - note.created: {id: plan, owner: ana}
  - note.shared: {id: plan, user: bo}
  - allow: [user:ana edit note:plan, user:bo read note:plan]
  - deny: [user:bo edit note:plan, user:cy read note:plan]
  - note.unshared: {id: plan, user: bo}
  - deny: user:bo read note:plan
  - note.deleted: {id: plan}
  - deny: user:ana read note:plan
