# A plant on one machine. See docs/running.md. The passwords come from .env.
name: stepchord

x-confined: &confined
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: local

x-redis: &redis
  STEPCHORD_REDIS_URL: redis://stepchord@redis:6379/0
  STEPCHORD_REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}

x-archive: &archive
  STEPCHORD_ARCHIVE_URL: postgresql://stepchord@postgres:5432/stepchord
  STEPCHORD_ARCHIVE_PASSWORD: ${ARCHIVE_PASSWORD:-${REDIS_PASSWORD:?set it in .env}}

x-role: &role
  <<: *confined
  build: .
  tmpfs: [/tmp]
  environment: *redis
  depends_on:
    redis: {condition: service_healthy}

x-check: &check
  interval: 15s
  timeout: 25s
  retries: 3
  start_period: 30s

x-bridge: &bridge
  <<: *role
  environment:
    <<: *redis
    STEPCHORD_MQTT_URL: mqtt://stepchord@mosquitto:1883
    STEPCHORD_MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
  depends_on:
    redis: {condition: service_healthy}
    mosquitto: {condition: service_healthy}

x-worker: &worker
  <<: *role
  healthcheck:
    <<: *check
    test: [CMD, stepchord, health, ready, worker]

services:
  redis:
    <<: *confined
    image: redis:7.2-alpine
    user: redis
    command: [sh, /etc/redis/start.sh]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes:
      - ./deploy/redis:/etc/redis:ro
      - redis:/data
    healthcheck:
      <<: *check
      interval: 5s
      test: [CMD-SHELL, "redis-cli -h 127.0.0.1 -p 6379 --user stepchord ping | grep -q PONG"]

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      XDG_CONFIG_HOME: /mosquitto/run
      LOGINS: |
        stepchord:${MQTT_PASSWORD:?set it in .env}
        mes:${MES_PASSWORD:?set it in .env}
      EQUIPMENT_LOGINS: |
        line-1:${LINE_1_PASSWORD:?set it in .env}
        line-2:${LINE_2_PASSWORD:?set it in .env}
    ports:
      - 127.0.0.1:1883:1883 # the MES
      - 127.0.0.1:1884:1884 # equipment
    tmpfs: ["/mosquitto/run:mode=1777"]
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      <<: *check
      interval: 5s
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -t, health, -E, -W, "10"]

  postgres:
    <<: *confined
    image: postgres:17-alpine
    user: postgres
    environment:
      POSTGRES_USER: stepchord
      POSTGRES_DB: stepchord
      POSTGRES_PASSWORD: ${ARCHIVE_PASSWORD:-${REDIS_PASSWORD:?set it in .env}}
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *check
      interval: 5s
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, stepchord]

  mes-bridge:
    <<: *bridge
    command: [bridge, mes]
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, mes]

  equipment-bridge:
    <<: *bridge
    command: [bridge, equipment]
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, equipment]

  publisher:
    <<: *bridge
    command: [bridge, publisher]
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, publisher]

  # No other service depends on it or on postgres, since no job waits for the archive.
  archiver:
    <<: *role
    command: [bridge, archiver]
    environment:
      <<: [*redis, *archive]
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, archiver]

  beat:
    <<: *role
    command: [beat]
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, beat]

  # For every station, so that a new one runs before it has workers of its own.
  worker:
    <<: *worker
    command: [worker]

  worker-line-1:
    <<: *worker
    command: [worker, --station, line-1]

  worker-line-2:
    <<: *worker
    command: [worker, --station, line-2]

  flower:
    <<: *role
    command: [flower]
    environment:
      <<: [*redis, *archive]
      STEPCHORD_FLOWER_ADDRESS: 0.0.0.0
      STEPCHORD_FLOWER_PORT: "5555"
      STEPCHORD_FLOWER_LOGIN: operator:${FLOWER_PASSWORD:?set it in .env}
      STEPCHORD_FLOWER_OPERATORS: ${FLOWER_OPERATORS:-}
    ports:
      - 127.0.0.1:5555:5555
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, flower]

  # Runs the PLCs and devices in devices/line-1.yaml. It needs no Redis.
  gateway-line-1:
    <<: *role
    profiles: [devices]
    command: [gateway, /etc/devices/line-1.yaml]
    environment:
      STEPCHORD_MQTT_URL: mqtt://line-1@mosquitto:1884
      STEPCHORD_MQTT_PASSWORD: ${LINE_1_PASSWORD:?set it in .env}
      STEPCHORD_DATA_DIR: /var/lib/stepchord
    volumes:
      - ./devices:/etc/devices:ro
      - gateway:/var/lib/stepchord
    depends_on:
      mosquitto: {condition: service_healthy}
    stop_grace_period: 15s
    healthcheck:
      <<: *check
      test: [CMD, stepchord, health, ready, gateway]

  # Never beside real machines: it answers in their place.
  simulated-line-1:
    <<: *role
    profiles: [simulated]
    command: [equipment, --station, line-1]
    environment:
      STEPCHORD_MQTT_URL: mqtt://line-1@mosquitto:1884
      STEPCHORD_MQTT_PASSWORD: ${LINE_1_PASSWORD:?set it in .env}
    depends_on:
      mosquitto: {condition: service_healthy}

  # docker compose run --rm cli station status
  cli:
    <<: *bridge
    profiles: [cli]
    restart: "no"
    working_dir: /checkout
    volumes: [".:/checkout:ro"]
    environment:
      <<: [*redis, *archive]
      STEPCHORD_MQTT_URL: mqtt://mes@mosquitto:1883
      STEPCHORD_MQTT_PASSWORD: ${MES_PASSWORD:?set it in .env}

volumes:
  redis:
  mosquitto:
  postgres:
  gateway:
