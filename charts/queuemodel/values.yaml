image:
  # No registry serves this image. Build and push your own: make docker-build docker-push IMG=...
  repository: queuemodel
  # Empty is the chart's appVersion.
  tag: ""
  # When set, such as sha256:..., it takes the place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

prometheus:
  # The source named default. It is not used when sources has an entry of that name.
  url: http://prometheus-operated.monitoring.svc:9090
# Named sources, as in docs/sources.md. They go into a ConfigMap, so keep credentials in files from extraVolumes.
sources: []

watch:
  # Only these namespaces, with a Role in each in place of the ClusterRole. Empty is the whole cluster.
  namespaces: []
  # Only the QueueModels with this label selector.
  selector: ""

crds:
  # Set false for every release in a cluster but the first. Uninstalling never removes the CRD.
  install: true
rbac:
  # False makes no role and no binding. An administrator then binds the service account, as in docs/install.md.
  create: true
  # The only kinds that the operator may scale, as RESOURCE.GROUP, such as [deployments.apps, rollouts.argoproj.io].
  # Empty is every kind, which only a cluster administrator can grant.
  scalable: []
  # Adds QueueModels to the built-in view, edit and admin roles.
  aggregate: true
serviceAccount:
  annotations: {}

metrics:
  enabled: true
  # HTTPS, for clients that RBAC allows to get /metrics. False is plain HTTP for anyone who can reach the pod.
  secure: true
  # A Secret with tls.crt, tls.key and ca.crt for NAME-metrics.NAMESPACE.svc. When it is empty and the ServiceMonitor is
  # enabled, the chart makes one.
  certSecret: ""
  # Service accounts that may scrape, such as {namespace: monitoring, name: prometheus}.
  readers: []
# These two need the Prometheus Operator. Their labels are for its selectors.
serviceMonitor:
  enabled: false
  interval: 15s
  # A token from a Secret in this namespace, such as {credentials: {name: scraper-token, key: token}}. Empty is the token
  # file of Prometheus's own pod, which OpenShift's monitoring of user workloads refuses.
  authorization: {}
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# One leads and the others stand by. With more than one there is a disruption budget.
replicaCount: 2
resources:
  requests:
    cpu: 100m
    memory: 128Mi
  limits:
    memory: 1Gi
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
podAnnotations: {}
podLabels: {}

extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
