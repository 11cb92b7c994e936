# PostgreSQL, the API and a worker. Secrets come from a .env file beside this one: see docs/operations.md.
name: daycast

x-daycast: &daycast
  build:
    context: .
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    database:
      condition: service_healthy
  # Further DAYCAST_* settings, FRED_API_KEY, and the variables that sources and webhooks name.
  env_file:
    - path: .env
      required: false
  environment:
    DAYCAST_DATABASE_URL: postgresql://daycast@database/daycast
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    DAYCAST_API_KEYS: ${DAYCAST_API_KEYS:?set DAYCAST_API_KEYS in .env}

services:
  database:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: daycast
      POSTGRES_DB: daycast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, daycast]
      interval: 5s
      timeout: 5s
      retries: 12

  api:
    <<: *daycast
    command: [serve, --host, 0.0.0.0, --port, "8000", --no-scheduler]
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *daycast
    command: [worker]
    # It listens on no port. The API reports its heartbeat, in /readyz and /metrics.
    healthcheck:
      disable: true

volumes:
  database:
