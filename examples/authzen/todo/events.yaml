events:
  person.saved:
    - set: user:{data.email}#app
      to: app:todo
    - remove: app:todo#viewer|editor|admin|evil_genius@user:{data.id}
    - add: app:todo#{role}@user:{data.id}
      for: role in data.roles
  list.saved:
    - set: todo:{data.id}#app
      to: app:todo
  todo.saved:
    - set: todo:{data.id}#app
      to: app:todo
    - set: todo:{data.id}#owner
      to: user:{data.owner}
