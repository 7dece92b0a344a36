# Any image with Go and CA certificates will do, such as a mirror of this one.
ARG GO_IMAGE=docker.io/library/golang:1.26

# A Docker without buildx sets no platform, and builds for its own.
FROM --platform=${BUILDPLATFORM:-linux} ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS
ARG TARGETARCH
ARG VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X github.com/queuemodel/queuemodel/internal/cli.version=$VERSION" -o /queuemodel ./cmd/queuemodel

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /queuemodel /queuemodel
# A number, so that the kubelet can check runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/queuemodel"]
