# The manifest of the published backtests: workers on one queue, of which at most 5% of the jobs may wait.
# A backtest computes the declared signals from its simulator, and runs the queries only with --prometheus-url.
apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata:
  name: worker
spec:
  scaleTargetRef:
    name: worker
  minReplicas: 1
  maxReplicas: 2000
  slo:
    maxWaitProbability: 0.05
  queue:
    routing: SharedQueue
    concurrency: 4
  metrics:
    window: 15s # the last two scrapes, which is what irate reads
    arrivalRate:
      query: sum(irate(jobs_enqueued_total{queue="worker"}[1m]))
    serviceTime:
      query: sum(irate(job_seconds_sum{queue="worker"}[1m])) / sum(irate(job_seconds_count{queue="worker"}[1m]))
    backlog:
      query: sum(jobs_waiting{queue="worker"})
    inSystem:
      query: sum(jobs_waiting{queue="worker"}) + sum(jobs_running{queue="worker"})
