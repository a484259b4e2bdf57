FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY . .
ARG TARGETOS TARGETARCH VERSION=dev
# GOTOOLCHAIN lets Go fetch the patch release that go.mod asks for, if the image's is older.
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOTOOLCHAIN=auto GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags="-s -w -X main.version=$VERSION" -o /out/relayd ./cmd/relayd \
    && mkdir /out/data

# It has root certificates, time zones and /tmp, and no shell.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/relayd /usr/local/bin/relayd
COPY --from=build --chown=65532:65532 /out/data /var/lib/relayd
USER 65532:65532
ENV RELAYD_DATA_DIR=/var/lib/relayd/data RELAYD_HTTP_ADDR=:8080 RELAYD_GRPC_ADDR=:50051
EXPOSE 8080 50051
ENTRYPOINT ["/usr/local/bin/relayd"]
CMD ["serve"]
