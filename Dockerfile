# Trains, predicts and scores on the contest's arrays, or on station files and ERA5; see docs/guide/contest.md.
# It also runs any other command, such as the server in compose.yaml.
#
#   docker build -t stationcast .
#   docker build -t stationcast --build-arg CUDA=12.6.3 --build-arg CUDA_COMPUTE_CAP=80 .

# A CUDA version; empty for the CPU.
ARG CUDA=
ARG CUDA_BUILD_IMAGE=${CUDA:+nvidia/cuda:${CUDA}-devel-ubuntu22.04}
ARG CUDA_RUNTIME_IMAGE=${CUDA:+nvidia/cuda:${CUDA}-runtime-ubuntu22.04}
# These two must be the same release of Debian or Ubuntu.
ARG BUILD_IMAGE=${CUDA_BUILD_IMAGE:-debian:bookworm-slim}
ARG RUNTIME_IMAGE=${CUDA_RUNTIME_IMAGE:-debian:bookworm-slim}
# Only its toolchain is used.
ARG RUST_IMAGE=rust:1.95-slim-bookworm

FROM ${RUST_IMAGE} AS toolchain

FROM ${BUILD_IMAGE} AS build
# flash-attn clones CUTLASS with git while it builds.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates g++ git libnetcdf-dev make pkg-config \
    && rm -rf /var/lib/apt/lists/*
COPY --from=toolchain /usr/local/cargo /usr/local/cargo
COPY --from=toolchain /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
WORKDIR /source
COPY Cargo.toml Cargo.lock ./
COPY configs configs
COPY crates crates
# Cargo reads every member of the workspace, although this one is not built.
COPY python/Cargo.toml python/
COPY python/src python/src
ARG CUDA
# The GPU to compile for, since none can be asked during a build.
ARG CUDA_COMPUTE_CAP=80
# More cargo features, such as flash-attn.
ARG FEATURES=
RUN cargo build --release --locked -p stationcast --features "${CUDA:+cuda} $FEATURES" \
    && mv target/release/stationcast /stationcast \
    && rm -rf target

FROM ${RUNTIME_IMAGE}
# The netCDF library's package has its version in its name. curl and jq are for the alerts' command.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        '?and(?name(^libnetcdf[0-9]),?not(?virtual))' ca-certificates curl jq tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home stationcast \
    && install -d -m 1777 /out
COPY --from=build /stationcast /usr/local/bin/stationcast
COPY scripts/container_entry.sh /usr/local/bin/container-entry
ARG CUDA
ENV CONTAINER_DEVICE=${CUDA:+cuda}
USER 10001:10001
WORKDIR /out
ENTRYPOINT ["/usr/local/bin/container-entry"]
