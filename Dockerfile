# One image for the API, the scheduler, the workers and the command line.

FROM python:3.11-slim-bookworm AS build
# Debian 12 has no PDAL package, so Debian 11's is unpacked beside it.
ARG DEBIAN_MIRROR=""
COPY scripts/unpack-pdal /usr/local/bin/
# hadolint ignore=DL3009
RUN apt-get update && unpack-pdal /usr/local/pdal

WORKDIR /source
COPY requirements.lock ./
RUN python -m venv /venv
COPY pyproject.toml README.md LICENSE ./
COPY ridgepole ridgepole
RUN /venv/bin/pip install --no-cache-dir --constraint requirements.lock ".[photos,postgres]"

FROM python:3.11-slim-bookworm
# rasterio's wheel links to the system's expat.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home ridgepole
COPY --from=build /usr/local/pdal /usr/local/pdal
COPY --from=build /venv /venv
# Kernels compiled for a generic processor load on whichever machine the image runs.
ENV PATH=/venv/bin:/usr/local/pdal/bin:$PATH \
    NUMBA_CACHE_DIR=/home/ridgepole/kernels \
    NUMBA_CPU_NAME=generic \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/ridgepole
RUN python -m ridgepole.precompile
EXPOSE 8000
CMD ["ridgepole", "serve", "--host", "0.0.0.0"]
