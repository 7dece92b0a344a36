# A service whose peaks are known ahead. The traffic sets the count, and the schedules set floors under it.
apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata:
  name: payroll
spec:
  scaleTargetRef:
    name: payroll
  minReplicas: 2
  maxReplicas: 60
  startupTime: 3m                # each floor applies this much early
  schedules:
  - name: office-hours
    start: "0 8 * * MON-FRI"
    end: "0 18 * * MON-FRI"
    timeZone: Europe/Berlin
    minReplicas: 12
  - name: payday                 # where windows overlap, the highest floor applies
    start: "0 9 25 * *"
    duration: 90m
    timeZone: Europe/Berlin
    minReplicas: 40
  slo:
    maxWaitProbability: 0.05
  queue:
    routing: SharedQueue
    concurrency: 4
  metrics:
    preset:
      name: haproxy
      labels: {proxy: payroll}
