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
