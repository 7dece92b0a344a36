# An ordinary HTTP service. There is no queue to declare: the operator measures the objective in the service's latency
# histogram, and learns how much one replica can take.
apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata:
  name: web
spec:
  scaleTargetRef: {name: web}
  maxReplicas: 40
  slo:
    response: [{percentile: 95, within: 250ms}]
  metrics:
    preset: {name: opentelemetry, labels: {job: web}}
