# Consumers of one Kafka topic. The broker times nothing, so the time comes from their own timer.
apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata:
  name: billing
spec:
  scaleTargetRef:
    name: billing
  maxReplicas: 48
  drainTime: 10m                 # clear a lag within this time
  slo:
    maxMeanWait: 1s
  queue:
    routing: Random              # each partition is a queue of its own
  metrics:
    preset:
      name: kafka
      labels: {consumergroup: billing, topic: orders}
    serviceTime:
      query: sum(rate(order_seconds_sum{job="billing"}[1m])) / sum(rate(order_seconds_count{job="billing"}[1m]))
