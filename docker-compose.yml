# One machine:     docker compose up
# With a cluster:  SHOAL_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up

x-shoal: &shoal
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *shoal
    # This machine only. Set SHOAL_API_KEYS before you publish it more widely.
    ports: ["127.0.0.1:8000:8000"]
    environment:
      SHOAL_API_KEYS: ${SHOAL_API_KEYS:-}
      SHOAL_CORS_ORIGINS: ${SHOAL_CORS_ORIGINS:-}
      SHOAL_PUBLIC_URL: ${SHOAL_PUBLIC_URL:-}
      SHOAL_SCHEDULER: ${SHOAL_SCHEDULER:-}
      SHOAL_WORKERS: ${SHOAL_WORKERS:-}
    volumes: ["jobs:/var/lib/shoal"]
    networks: [default, cluster]
    # Longer than SHOAL_SHUTDOWN_SECONDS.
    stop_grace_period: 30s

  scheduler:
    <<: *shoal
    profiles: [cluster]
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    networks: [cluster]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786))"]

  worker:
    <<: *shoal
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "2", --no-dashboard]
    networks: [cluster]
    depends_on: [scheduler]
    deploy:
      replicas: 2
    healthcheck:
      disable: true

networks:
  # Whoever reaches a Dask scheduler can run code on its workers, so this has no way in or out.
  cluster:
    internal: true

volumes:
  jobs:
