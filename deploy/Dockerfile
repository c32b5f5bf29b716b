# Build from the top of the checkout: docker build -f deploy/Dockerfile -t boge .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY core core
COPY service service
COPY tools tools
RUN python -m venv /opt/boge && /opt/boge/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
# A named volume takes its owner from these folders when it is first mounted.
RUN groupadd --gid 10001 boge \
    && useradd --uid 10001 --gid boge --no-create-home --home-dir /nonexistent \
        --shell /usr/sbin/nologin boge \
    && install --directory --owner boge --group boge /var/lib/boge /var/cache/boge
COPY --from=build /opt/boge /opt/boge
ENV PATH=/opt/boge/bin:$PATH
ENV NUMBA_CACHE_DIR=/var/cache/boge MPLCONFIGDIR=/var/cache/boge/matplotlib
USER 10001:10001
ENTRYPOINT ["boge"]
CMD ["serve", "--config", "/etc/boge/boge.toml"]
