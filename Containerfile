# An image with a release of Vexary. It needs no build context: see docs/install.md.
FROM debian:bookworm-slim

# Only sources that are git registries need git and gpg.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl git gnupg \
    && rm -rf /var/lib/apt/lists/*

ARG VEXARY_URL
ARG VEXARY_SHA256
WORKDIR /opt/vexary
RUN curl --fail --silent --show-error --location --output vexary.tar.gz "$VEXARY_URL" \
    && echo "$VEXARY_SHA256  vexary.tar.gz" | sha256sum --check --strict \
    && tar -xzf vexary.tar.gz --strip-components 1 \
    && rm vexary.tar.gz

# Anyone may write to the home, so that `--user` can name the owner of a mounted folder.
RUN install -d -m 1777 /var/lib/vexary
ENV PATH="/opt/vexary:$PATH" VEXARY_HOME=/var/lib/vexary
USER 65532:65532
WORKDIR /src
ENTRYPOINT ["vexary"]
CMD ["audit"]
