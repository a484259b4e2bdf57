sources:
  notes:
    kind: outbox
    url: ${NOTES_DATABASE_URL}
