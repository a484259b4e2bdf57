try: user:ana read project:rehab
samples:
  project.role_set:
    data: {project: rehab, group: rehab-team, role: user}
  user_group.members_set:
    data: {id: rehab-team, members: [ana]}
