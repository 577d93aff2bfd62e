# Any base with apt and a python3 of 3.11 or later. Pin it by digest for a repeatable build.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 ca-certificates \
        fonts-dejavu-core fonts-wqy-microhei libfribidi0 \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
RUN apt-get update && apt-get install -y --no-install-recommends python3-venv
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY engine engine
COPY service service
RUN python3 -m venv /opt/sinclair \
    && /opt/sinclair/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/sinclair/bin/pip uninstall --yes pip setuptools

FROM python AS sinclair
COPY --from=build /opt/sinclair /opt/sinclair
RUN install -d -o 10001 -g 10001 -m 700 /var/cache/sinclair
# All that is written goes to this volume, temporary files too, so it must be on disk. The loops
# are compiled there at the first start, for the processor that runs them, so the image holds no
# code for the builder's.
VOLUME /var/cache/sinclair
ENV PATH=/opt/sinclair/bin:$PATH \
    SINCLAIR_HOST=0.0.0.0 \
    SINCLAIR_CACHE_DIR=/var/cache/sinclair \
    TMPDIR=/var/cache/sinclair
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ.get('SINCLAIR_PORT', 8000))); c.request('GET', os.environ.get('SINCLAIR_PREFIX', '').rstrip('/') + '/readyz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["sinclair"]
CMD ["serve"]

# With --target ohif: the same, with OHIF as its viewer.
FROM python AS ohif-build
RUN apt-get update && apt-get install -y --no-install-recommends npm
COPY integrations/ohif /opt/ohif
RUN python3 /opt/ohif/fetch.py

FROM sinclair AS ohif
COPY --from=ohif-build /opt/ohif /opt/ohif
ENV SINCLAIR_PREFIX=/sinclair
ENTRYPOINT ["python", "/opt/ohif/serve.py"]
CMD []

FROM sinclair
