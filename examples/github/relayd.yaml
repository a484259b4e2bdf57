sources:
  github:
    kind: webhook
    envelope: github
    secret: ${GITHUB_WEBHOOK_SECRET}
