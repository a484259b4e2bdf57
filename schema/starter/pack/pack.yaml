summary: Documents that their owners share with teams
try: user:bo view document:plan
samples:
  team.member_added:
    about: Adds a person to a team.
    data: {id: design, user: bo}
  team.member_removed:
    about: Takes a person out of a team.
    data: {id: design, user: bo}
  team.deleted:
    about: Deletes a team, and all that was shared with it.
    data: {id: design}
  document.saved:
    about: Creates a document, or gives it another owner.
    data: {id: plan, owner: ana}
  document.shared:
    about: Replaces the teams that may view a document.
    data: {id: plan, teams: [design]}
  document.deleted:
    about: Deletes a document.
    data: {id: plan}
  user.deleted:
    about: Deletes a person.
    data: {id: bo}
