# Every generation of p11-kit, with SoftHSM2, NSS and the tools that fill tokens, under /opt/servers.
# The base may be any Debian image with apt.
ARG BASE=debian:trixie-slim
FROM ${BASE}
COPY unpack /opt/unpack
RUN servers=$(PKCS11RPC_CACHE=/opt bash /opt/unpack) && mv "$servers" /opt/servers
