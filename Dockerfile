FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    COMMPLAN_CACHE_DIR=/var/cache/commplan \
    COMMPLAN_DATA_DIR=/data \
    COMMPLAN_HOST=0.0.0.0

# rasterio's wheel links to the system's libexpat. Debian keeps only a package's newest version, so it is not pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY requirements.txt ./
RUN pip install -r requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY commplan commplan
COPY workers workers
RUN pip install --no-deps . \
    && useradd --uid 10001 --create-home commplan \
    && install -d -o commplan -m 700 /data /var/cache/commplan

USER 10001
WORKDIR /data
COPY .ci/plan_over_geotiff.py /src/
RUN commplan compile && python -P /src/plan_over_geotiff.py

EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
ENTRYPOINT ["commplan"]
CMD ["serve"]
