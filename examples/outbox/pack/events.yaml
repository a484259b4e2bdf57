events:
  note.created:
    - set: note:{data.id}#owner
      to: user:{data.owner}
  note.shared:
    - add: note:{data.id}#reader@user:{data.user}
  note.unshared:
    - remove: note:{data.id}#reader@user:{data.user}
  note.deleted:
    - delete: note:{data.id}
