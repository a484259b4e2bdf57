# relayd on PostgreSQL. Put RELAYD_ADMIN_KEY and POSTGRES_PASSWORD in .env, then: docker compose up
services:
  relayd:
    build: .
    image: relayd:local
    environment:
      RELAYD_ADMIN_KEY: ${RELAYD_ADMIN_KEY:?set it to the first key}
      RELAYD_DATASTORE: postgres://relayd@postgres:5432/relayd?sslmode=disable
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a password for the database}
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:50051:50051
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 30s

  postgres:
    image: postgres:15
    command: [postgres, -c, track_commit_timestamp=on]
    environment:
      POSTGRES_USER: relayd
      POSTGRES_DB: relayd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first creates the database listens on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=relayd]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:
