# An image of one static program that was built on the host. The context is the directory that holds it.
FROM scratch
COPY program /program
USER 65532:65532
ENTRYPOINT ["/program"]
