# docker compose up                            the demo, at http://127.0.0.1:8000
# DICOM_FOLDER=/srv/dicom docker compose up    a folder, mounted read-only
# PACS_URL=https://pacs/dicom-web docker compose up
# docker compose --profile ohif up ohif       OHIF on the same, at http://127.0.0.1:3000
# For the profiles "tls" and "indexer", see docs/deployment.md.
name: sinclair

# A value here would override .env, so each one gives way to it.
x-settings: &settings
  SINCLAIR_SOURCE: ${PACS_URL:-${SINCLAIR_SOURCE:-${DICOM_FOLDER:+/data}}}
  SINCLAIR_TOKEN: ${SINCLAIR_TOKEN:-}
  SINCLAIR_AUDIT_LOG: ${SINCLAIR_AUDIT_LOG:--}

x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-sinclair: &sinclair
  <<: *hardened
  build:
    context: .
    dockerfile: docker/Dockerfile
  env_file:
    - path: .env
      required: false
  stop_grace_period: 40s
  volumes:
    - &folder ${DICOM_FOLDER:-./docker/kubernetes}:/data:ro # unused, and harmless, without a folder

services:
  sinclair:
    <<: *sinclair
    environment: &local
      <<: *settings
      # Safe only because the port is published on loopback. A token, if set, still applies.
      SINCLAIR_ALLOW_ANONYMOUS: ${SINCLAIR_ALLOW_ANONYMOUS:-true}
      SINCLAIR_ALLOWED_HOSTS: ${SINCLAIR_ALLOWED_HOSTS:-localhost}
    ports: ["127.0.0.1:8000:8000"]

  ohif:
    <<: *sinclair
    profiles: [ohif]
    build: {context: ., dockerfile: docker/Dockerfile, target: ohif}
    environment: *local
    ports: ["127.0.0.1:3000:8000"]

  replica:
    <<: *sinclair
    profiles: [tls]
    environment:
      <<: *settings
      FORWARDED_ALLOW_IPS: "*" # only nginx can reach a replica
    deploy:
      replicas: 3

  nginx: &nginx
    <<: *hardened
    profiles: [tls]
    image: nginx:1.28-alpine
    user: "101:101"
    tmpfs: [/tmp]
    depends_on:
      replica:
        condition: service_healthy
    ports: ["8443:8443"]
    volumes:
      - ./docker/nginx.conf:/etc/nginx/nginx.conf:ro
      - ./docker/site.conf:/etc/nginx/site.conf:ro
      - ./docker/replicas.conf:/etc/nginx/replicas.conf:ro
      - ./docker/tls:/etc/nginx/tls:ro

  # The profile "indexer": one service indexes the folder, and replicas stand in front of it.
  indexer:
    <<: *sinclair
    profiles: [indexer]
    env_file: # not .env, whose credentials are the readers'
      - path: .env.indexer
        required: false
    environment:
      - SINCLAIR_SOURCE=${DICOM_FOLDER:+/data}
      - SINCLAIR_TOKEN=${INDEXER_TOKEN:-}
      - SINCLAIR_AUDIT_LOG=-
      # Each replica makes up to 16 fetches at once, so these admit 32 replicas.
      - SINCLAIR_MAX_STREAMS=512
      - SINCLAIR_QUEUE_LIMIT=512
    healthcheck:
      start_period: 90m # the first scan
    networks: [indexer]
    volumes:
      - *folder
      - index:/var/cache/sinclair

  indexer-replica:
    <<: *sinclair
    profiles: [indexer]
    environment:
      - SINCLAIR_SOURCE=http://indexer:8000/dicomweb
      - SINCLAIR_UPSTREAM_TOKEN=${INDEXER_TOKEN:-}
      - SINCLAIR_TOKEN=${SINCLAIR_TOKEN:-}
      - SINCLAIR_AUDIT_LOG=${SINCLAIR_AUDIT_LOG:--}
      - SINCLAIR_UPSTREAM_CACHE_MB=${SINCLAIR_UPSTREAM_CACHE_MB:-4096}
      - SINCLAIR_MAX_FETCH_MB=${SINCLAIR_MAX_FETCH_MB:-4096}
      - SINCLAIR_UPSTREAM_TIMEOUT=${SINCLAIR_UPSTREAM_TIMEOUT:-90}
      - FORWARDED_ALLOW_IPS=* # only nginx and the indexer can reach a replica
    depends_on: [indexer] # not on its health: until it is ready, readers get a 503 that says why
    deploy:
      replicas: 3
    networks:
      indexer:
      replicas:
        aliases: [replica]
    volumes: []

  indexer-nginx:
    <<: *nginx
    profiles: [indexer]
    depends_on:
      indexer-replica:
        condition: service_healthy
    networks: [replicas]

networks:
  indexer:
    internal: true
  replicas:

volumes:
  index:
