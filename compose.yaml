# Runs the job and the server for a station's owner; see docs/guide/phone.md.
#
#   STATIONCAST_FOLDER=~/weather STATIONCAST_TOKEN=a-long-random-word docker compose up -d

services:
  stationcast:
    build: .
    image: stationcast
    command: [serve, --config, /station/nightly.toml, --listen, "0.0.0.0:8080"]
    # The owner of the folder.
    user: ${STATIONCAST_USER:-1000:1000}
    volumes:
      - ${STATIONCAST_FOLDER:?name the folder that holds nightly.toml}:/station
    environment:
      STATIONCAST_TOKEN: ${STATIONCAST_TOKEN:?choose a token, since the port is open to your network}
      STATIONCAST_CONTACT:
      STATIONCAST_OPEN_METEO_KEY:
    ports:
      - 8080:8080
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/health"]
      start_period: 10m
    # It collects the processes that the config's commands leave behind.
    init: true
    restart: unless-stopped
