ARG BASE_IMAGE=python:3.11.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE NOTICE.md ./
COPY controller controller
COPY turbine_sim turbine_sim
# Some numba versions key their cache on the sources' mtimes, and image layers keep only whole seconds.
RUN python -m venv /opt/farmctl \
 && /opt/farmctl/bin/pip install --no-cache-dir --no-compile ".[iec104]" \
 && find /opt/farmctl/lib -name '*.py' -exec touch --date "@$(date +%s)" {} + \
 && /opt/farmctl/bin/python -m compileall -q -j 0 /opt/farmctl/lib
ENV NUMBA_CACHE_DIR=/var/cache/farmctl
COPY deploy/warm_cache.py deploy/
COPY deploy/demo deploy/demo
RUN /opt/farmctl/bin/python deploy/warm_cache.py deploy/demo/farm.yaml

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --home-dir /var/lib/farmctl --shell /usr/sbin/nologin farmctl \
 && install --directory --owner farmctl --group farmctl --mode 700 /var/lib/farmctl
COPY --from=build /opt/farmctl /opt/farmctl
# Writable, because on another kind of CPU numba compiles again. No volume, so it never outlives its code.
COPY --from=build --chown=10001:10001 /var/cache/farmctl /var/cache/farmctl
ENV PATH=/opt/farmctl/bin:$PATH NUMBA_CACHE_DIR=/var/cache/farmctl PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/farmctl
VOLUME /var/lib/farmctl
EXPOSE 8000
CMD ["farmctl", "run", "/etc/farmctl/farm.yaml", "--state-dir", "/var/lib/farmctl"]
