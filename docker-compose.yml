# PostgreSQL, a Temporal cluster with its Web UI, and a worker for one project. See docs/operations.md.
name: holdfast

x-password: &password ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
x-admin-tools: &admin-tools
  image: temporalio/admin-tools:1.32.0
  restart: on-failure:10
  entrypoint: [/bin/sh, -euc]

services:
  postgres:
    image: postgres:16.10
    restart: unless-stopped
    environment:
      POSTGRES_USER: postgres
      POSTGRES_PASSWORD: *password
      POSTGRES_DB: holdfast
    ports:
      - 127.0.0.1:${POSTGRES_PORT:-5432}:5432
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first, temporary server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 2s
      timeout: 5s
      retries: 60

  # Each step leaves alone what an earlier start has done.
  schema:
    <<: *admin-tools
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *password
    command:
      - |
        prepare() {
          tool="temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u postgres --db $$1"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility

  temporal:
    image: temporalio/server:1.32.0
    restart: unless-stopped
    depends_on:
      schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: postgres
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/holdfast.yaml
    configs:
      - source: dynamic-config
        target: /etc/temporal/config/dynamicconfig/holdfast.yaml
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, '7233']
      interval: 2s
      timeout: 5s
      retries: 60

  # Holdfast registers its search attributes itself.
  namespace:
    <<: *admin-tools
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    command:
      - |
        temporal operator namespace describe --namespace default ||
          temporal operator namespace create --namespace default --retention 72h

  ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    depends_on:
      namespace: { condition: service_completed_successfully }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DISABLE_NEWS_FETCH: 'true'
    ports:
      - 127.0.0.1:8080:8080
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, '8080']
      interval: 10s
      timeout: 5s
      retries: 12

  # Its health check is in the Dockerfile.
  worker:
    build: .
    restart: unless-stopped
    init: true
    # The default time limit of a call, so that those in flight are recorded.
    stop_grace_period: 10m
    depends_on:
      namespace: { condition: service_completed_successfully }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      # Not PGPASSWORD, which any manifest for the postgres provider could use.
      HOLDFAST_STORE: postgres://postgres:${POSTGRES_PASSWORD:?}@postgres/holdfast
      HOLDFAST_KEY: ${HOLDFAST_KEY:?Make a key with openssl rand -base64 32}
      # Whoever can start a workflow could otherwise run commands and read files here.
      HOLDFAST_DISABLED_TYPES: local
      HOLDFAST_METRICS: 0.0.0.0:9464
    volumes:
      - ${PROJECT_FOLDER:?Name the folder that holds holdfast.toml}:/project:ro
    ports:
      - 127.0.0.1:9464:9464

configs:
  dynamic-config:
    content: |
      frontend.enableServerVersionCheck: [{ value: false }]
      history.transferProcessorMaxPollRPS: [{ value: 500 }]
      history.workflowIdReuseMinimalInterval: [{ value: 0s }]
      # The size of PostgreSQL's id columns.
      limit.maxIDLength: [{ value: 255 }]
      system.forceSearchAttributesCacheRefreshOnRead: [{ value: true }]

volumes:
  postgres-data:
