events:
  record.saved:
    - remove: record:{data.id}#reader|writer|remover|archivist
    - add: record:{data.id}#reader@user:{person}
      for: person in data.readers
    - add: record:{data.id}#writer@user:{person}
      for: person in data.writers
      caveat: not_archived
    - add: record:{data.id}#remover@user:{person}
      for: person in data.writers
      caveat: soft_only
    - add: record:{data.id}#archivist@user:{person}
      for: person in data.archivists
    - add: record:{data.id}#archivist@user:*
      caveat: admin_of_archive
