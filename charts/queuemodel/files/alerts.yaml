# A Prometheus rule file. Per-model rules drop the pod's labels, so that a change of leader does not restart their clock.
groups:
- name: queuemodel
  rules:
  - alert: QueueModelOperatorDown
    expr: absent(queuemodel_models)
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: No QueueModel operator is being scraped
      description: If none runs, every workload stays at its count whatever the traffic. Check its pods, then the scrape.

  - alert: QueueModelNoLeader
    expr: max by (name) (leader_election_master_status{name=~"queuemodel.*"}) == 0
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: No replica of the QueueModel operator holds the lease {{ $labels.name }}
      description: Nothing is being scaled. The operator's log says why it cannot take the lease.

  - alert: QueueModelDecisionsLate
    expr: histogram_quantile(0.99, sum by (le, source) (rate(queuemodel_decision_lateness_seconds_bucket[5m]))) > 10
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: QueueModel decisions on the source {{ $labels.source }} are more than 10 seconds late
      description: That Prometheus or the API server is slow, or the operator lacks CPU.

  - alert: QueueModelNotReady
    expr: max by (namespace, name) (queuemodel_condition{condition="Ready"}) == 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: QueueModel {{ $labels.namespace }}/{{ $labels.name }} is not in charge of its target
      description: Run queuemodel explain {{ $labels.name }} -n {{ $labels.namespace }} and read the Ready condition.

  - alert: QueueModelMetricsUnavailable
    expr: max by (namespace, name) (queuemodel_condition{condition="MetricsAvailable"}) == 0
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: QueueModel {{ $labels.namespace }}/{{ $labels.name }} cannot trust its signals
      description: The count may not follow traffic. Run queuemodel explain {{ $labels.name }} -n {{ $labels.namespace }} and read the inputs.

  - alert: QueueModelNeedsMoreThanMaxReplicas
    expr: max by (namespace, name) (queuemodel_recommended_replicas) > max by (namespace, name) (queuemodel_max_replicas)
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: QueueModel {{ $labels.namespace }}/{{ $labels.name }} needs {{ $value }} replicas, more than maxReplicas
      description: Raise maxReplicas, or find out why the load has grown.

  - alert: QueueModelSLONotMet
    expr: |-
      max by (namespace, name) (queuemodel_condition{condition="SLOMet"}) == 0
      unless max by (namespace, name) (queuemodel_recommended_replicas) > max by (namespace, name) (queuemodel_max_replicas)
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: QueueModel {{ $labels.namespace }}/{{ $labels.name }} misses its SLO
      description: Run queuemodel explain {{ $labels.name }} -n {{ $labels.namespace }} and read the objectives. The SLOMet condition says whether more replicas would help.

  # Misses that come and go never keep SLOMet false for long enough.
  - alert: QueueModelObjectiveOftenMissed
    expr: |-
      avg by (namespace, name, objective) (avg_over_time(queuemodel_objective_measured[1h]))
      > max by (namespace, name, objective) (queuemodel_objective_target)
      unless on (namespace, name) max by (namespace, name) (max_over_time(queuemodel_condition{condition="SLOMet"}[15m])) == 0
    for: 1h
    labels: {severity: info}
    annotations:
      summary: QueueModel {{ $labels.namespace }}/{{ $labels.name }} misses {{ $labels.objective }} on average
      description: The misses are short but frequent. Compare their times with traffic, releases and changes of the count on the dashboard.

  - alert: QueueModelReplicasNotServing
    expr: max by (namespace, name) (queuemodel_ready_replicas) < 0.9 * max by (namespace, name) (queuemodel_current_replicas)
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: Over a tenth of the replicas of QueueModel {{ $labels.namespace }}/{{ $labels.name }} do not serve
      description: Predictions assume that they do. Look for pods that are pending, crashing or over a quota.

  - alert: QueueModelDoesNotFit
    expr: max by (namespace, name) (queuemodel_condition{condition="ModelFits"}) == 0
    for: 1h
    labels: {severity: info}
    annotations:
      summary: Observations contradict the queue that QueueModel {{ $labels.namespace }}/{{ $labels.name }} declares
      description: The ModelFits condition names the setting to check.
