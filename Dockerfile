FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY solvers solvers
COPY schemas schemas
COPY service service
RUN python -m venv /opt/shoal && /opt/shoal/bin/pip install --no-cache-dir ".[dask]"

FROM python:3.11-slim
COPY --from=build /opt/shoal /opt/shoal
RUN useradd --uid 10001 --create-home shoal \
    && install -d -o shoal -g shoal /var/lib/shoal /var/cache/shoal
# Not loopback: a published port reaches only the container's outward address.
ENV PATH=/opt/shoal/bin:$PATH \
    SHOAL_HOST=0.0.0.0 \
    SHOAL_DATA_DIR=/var/lib/shoal \
    SHOAL_CACHE_DIR=/var/cache/shoal
USER 10001
WORKDIR /home/shoal
# Compile the kernels now, so that a container starts warm.
RUN python -P -m service.warmup
VOLUME /var/lib/shoal
EXPOSE 8000
# The long start period is for another kind of processor than the builder's, which compiles again.
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-P", "-c", "import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', os.getenv('SHOAL_PORT') or 8000); c.request('GET', '/health'); sys.exit(c.getresponse().status != 200)"]
CMD ["shoal", "serve"]
