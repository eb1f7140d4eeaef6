# The App with Postgres and two workers. Settings go in a file named .env beside this one: see docs/operating.md.
name: factbot

x-factbot: &factbot
  build: .
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    FACTBOT_DATABASE_URL: postgresql://factbot@postgres/factbot
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  volumes:
    - home:/var/lib/factbot # shared, so that the workers find the credentials from the set-up page
  depends_on:
    postgres:
      condition: service_healthy

services:
  web:
    <<: *factbot
    command: [serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    ports:
      - 127.0.0.1:8000:8000 # put a proxy with TLS in front

  worker:
    <<: *factbot
    command: [worker]
    deploy:
      replicas: 2

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: factbot
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, factbot]
      interval: 5s
      retries: 20

volumes:
  home:
  postgres:
