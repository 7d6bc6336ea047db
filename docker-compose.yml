# COMMPLAN_API_KEYS=a-long-random-key docker compose up --build --scale worker=2
version: "2.4"

services:
  redis:
    image: redis:7.4-alpine
    command: redis-server --appendonly yes --appendfsync always --maxmemory 4gb --maxmemory-policy noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
    restart: unless-stopped

  api:
    build: .
    command: api
    init: true
    environment:
      COMMPLAN_REDIS_URL: redis://redis:6379/0
      COMMPLAN_API_KEYS: ${COMMPLAN_API_KEYS:?set COMMPLAN_API_KEYS to one or more long random keys}
      COMMPLAN_WEBHOOK_HOSTS: ${COMMPLAN_WEBHOOK_HOSTS:-}
      COMMPLAN_WEBHOOK_SECRET: ${COMMPLAN_WEBHOOK_SECRET:-}
    ports:
      - "8000:8000"
    depends_on:
      redis:
        condition: service_healthy
    restart: unless-stopped

  worker:
    build: .
    command: worker
    init: true
    # Each container solves one job on two cores: scale to half the machine's cores.
    cpus: 2
    environment:
      COMMPLAN_REDIS_URL: redis://redis:6379/0
      COMMPLAN_WEBHOOK_HOSTS: ${COMMPLAN_WEBHOOK_HOSTS:-}
      COMMPLAN_WEBHOOK_SECRET: ${COMMPLAN_WEBHOOK_SECRET:-}
    # The image's check asks the API; /readyz there counts the workers.
    healthcheck:
      disable: true
    depends_on:
      redis:
        condition: service_healthy
    restart: unless-stopped

volumes:
  jobs:
