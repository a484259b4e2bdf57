events:
  identity.saved:
    - remove: role:*#member@identity:{data.id}
    - add: role:{role}#member@identity:{data.id}
      for: role in data.roles
  route.saved:
    - set: route:{data.path}#reader
      to: role:{role}#member
      for: role in data.readers
    - set: route:{data.path}#writer
      to: role:{role}#member
      for: role in data.writers
