# A QueueModel as a cluster stores it, with every field of the status set. Later versions must open it without loss:
# add to this file, but change nothing in it.
apiVersion: capacity.queuemodel.io/v1alpha1
kind: QueueModel
metadata:
  name: app
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: app}
  mode: Apply
  minReplicas: 0
  maxReplicas: 60
  fallbackReplicas: 10
  interval: 15s
  headroom: Adaptive
  startupTime: 45s
  drainTime: 1m
  slo:
    maxWaitProbability: 0.05
    response:
    - {percentile: 99.9, within: 2s}
  queue: {routing: SharedQueue, discipline: FCFS, concurrency: 4}
  metrics:
    source: default
    window: 1m
    arrivalRate: {query: vector(400), emptyIsZero: true}
    serviceTime: {value: 100ms}
status:
  observedGeneration: 1
  observedAt: "2026-01-05T09:30:00Z"
  model: M/M/52
  accuracy: Exact
  currentReplicas: 0
  recommendedReplicas: 13
  desiredReplicas: 0
  breakdown: {load: 10, queueingMargin: 3, forecastMargin: -1, backlog: 1}
  observed:
    arrivalRate: 400
    arrivalRateMethod: Measured
    serviceTime: 100ms
    serviceTimeMethod: Measured
    offeredLoad: 40
    serviceSCV: 1.02
    completionRate: 399.5
    rejectionRate: 0
    responseTime: 100.4ms
    inSystem: 40.15
    backlog: 0.15
    waitedShare: 0.044
    sampleAge: 7.5s
    startupTime: 42s
  forecast: {horizon: 1m0s, arrivalRate: 391.2, arrivalRateP95: 422.8, history: 8h0m0s, caution: 1.05}
  predicted:
    stable: true
    waitProbability: 0.04573
    rejectProbability: 0
    utilization: 0.7692
    throughput: 400
    meanWait: 381.1µs
    meanResponse: 100.4ms
    meanInQueue: 0.1524
    meanInSystem: 40.15
  objectives:
  - {name: maxWaitProbability, target: 0.05, predicted: 0.04573, measured: 0.044}
  - {name: response p99.9 within 2s, target: 0.001, predicted: 0.0001, measured: 0.002, note: judged at the bucket of 1s}
  capacity:
    origin: Learned
    ratePerReplica: 30.95
    limitedBy: Queueing
    explanation: latency rises with load
    points:
    - {rate: 20, used: 0.1, weight: 12000}
    - {rate: 30.77, used: 0.88, weight: 24000, latency: 100.4ms, replicas: 13}
    curve: {delay: 100ms, saturationRate: 40, plateauRate: 38, cpuPerRequest: 2ms, cpuLimit: 0.5}
  sustainableRate: 402.4
  explanation: "13 replicas: 4.6% would wait (target 5%); with 12, 16%"
  scaledToZero: true
  signals:
  - {name: arrivalRate, query: vector(400), problem: "NoSeries: the query returned no series"}
  - {name: serviceTime}
  decisions:
  - {time: "2026-01-05T08:00:00Z", from: 2, to: 13, reason: "13 replicas: 4.6% would wait (target 5%); with 12, 16%"}
  - {time: "2026-01-05T09:30:00Z", from: 13, to: 0, reason: no requests arrive}
  conditions:
  - {type: Ready, status: "True", reason: Scaling, message: The operator sets the replicas, observedGeneration: 1, lastTransitionTime: "2026-01-05T08:00:00Z"}
  - {type: Stalled, status: "False", reason: NotStalled, message: "", observedGeneration: 1, lastTransitionTime: "2026-01-05T08:00:00Z"}
