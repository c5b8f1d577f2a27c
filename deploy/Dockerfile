# From the project's root: docker build --file deploy/Dockerfile --tag b3-risk-gateway .
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY pyproject.toml setup.py constraints.txt README.md ./
COPY gateway gateway
RUN python -m venv /opt/gateway \
 && /opt/gateway/bin/pip install --no-cache-dir --constraint constraints.txt . \
 && /opt/gateway/bin/pip uninstall --yes pip setuptools

FROM python:3.11-slim-bookworm
COPY --from=build /opt/gateway /opt/gateway
RUN install -d -o 10001 -g 10001 /var/lib/gateway
USER 10001:10001
WORKDIR /var/lib/gateway
ENV PATH="/opt/gateway/bin:$PATH"
ENTRYPOINT ["gateway"]
CMD ["run", "--config", "/etc/gateway/gateway.toml"]
