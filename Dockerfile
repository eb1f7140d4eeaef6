# One image for the App, its workers and the command line. The base needs CBMC 5.95 or later: Debian 13, Ubuntu 24.04.
ARG BASE_IMAGE=debian:trixie-slim
FROM ${BASE_IMAGE}

# gcc stays: factbot preprocesses, compiles and replays the code that it reviews.
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates cbmc gcc git libc6-dev python3 python3-venv tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /var/lib/factbot factbot \
    && chmod 700 /var/lib/factbot

ENV PATH=/opt/factbot/bin:$PATH \
    FACTBOT_HOME=/var/lib/factbot

# The lock brings ESBMC and Bitwuzla.
COPY requirements.txt /tmp/source/
RUN python3 -m venv /opt/factbot \
    && pip install --no-cache-dir --require-hashes --requirement /tmp/source/requirements.txt

COPY . /tmp/source/
RUN pip install --no-cache-dir --no-deps /tmp/source && rm -rf /tmp/source

USER 10001
WORKDIR /var/lib/factbot
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["python", "-m", "bot.service.probe", "8000"]
ENTRYPOINT ["tini", "--", "factbot"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
