# Build from the repository's root: docker build -f deploy/Dockerfile -t netforecast:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY schemas schemas
COPY streams streams
RUN python -m venv /opt/netforecast && /opt/netforecast/bin/pip install --no-cache-dir ".[registry]"

FROM python:3.11-slim
COPY --from=build /opt/netforecast /opt/netforecast
RUN useradd --uid 10001 --create-home netforecast
ENV PATH=/opt/netforecast/bin:$PATH PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /tmp
EXPOSE 6066 8080
CMD ["netforecast", "worker"]
