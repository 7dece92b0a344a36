# Run with: promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
tests:
- name: the operator goes away
  input_series:
  - {series: 'queuemodel_models', values: 0x10 stale}
  alert_rule_test:
  - {alertname: QueueModelOperatorDown, eval_time: 14m}
  - alertname: QueueModelOperatorDown
    eval_time: 17m
    exp_alerts:
    - exp_labels: {severity: critical}
      exp_annotations:
        summary: No QueueModel operator is being scraped
        description: If none runs, every workload stays at its count whatever the traffic. Check its pods, then the scrape.

- name: a standby is fine, and no leader is not
  input_series:
  - {series: 'leader_election_master_status{name="queuemodel", pod="a"}', values: 1x10 0x10}
  - {series: 'leader_election_master_status{name="queuemodel", pod="b"}', values: 0x21}
  - {series: 'leader_election_master_status{name="another-operator"}', values: 0x21}
  alert_rule_test:
  - {alertname: QueueModelNoLeader, eval_time: 10m}
  - alertname: QueueModelNoLeader
    eval_time: 17m
    exp_alerts:
    - exp_labels: {severity: critical, name: queuemodel}
      exp_annotations:
        summary: No replica of the QueueModel operator holds the lease queuemodel
        description: Nothing is being scaled. The operator's log says why it cannot take the lease.

- name: decisions fall behind
  input_series:
  - {series: 'queuemodel_decision_lateness_seconds_bucket{source="thanos", le="10"}', values: 0+100x20 2000x30}
  - {series: 'queuemodel_decision_lateness_seconds_bucket{source="thanos", le="30"}', values: 0+100x51}
  - {series: 'queuemodel_decision_lateness_seconds_bucket{source="thanos", le="+Inf"}', values: 0+100x51}
  alert_rule_test:
  - {alertname: QueueModelDecisionsLate, eval_time: 20m}
  - alertname: QueueModelDecisionsLate
    eval_time: 45m
    exp_alerts:
    - exp_labels: {severity: warning, source: thanos}
      exp_annotations:
        summary: QueueModel decisions on the source thanos are more than 10 seconds late
        description: That Prometheus or the API server is slow, or the operator lacks CPU.

- name: not ready across a change of leader
  input_series:
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="Ready", pod="a"}', values: 0x8 stale}
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="Ready", pod="b"}', values: _x9 0x10}
  - {series: 'queuemodel_condition{namespace="shop", name="search", condition="Ready"}', values: 1x20}
  alert_rule_test:
  - {alertname: QueueModelNotReady, eval_time: 14m}
  - alertname: QueueModelNotReady
    eval_time: 16m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: shop, name: checkout}
      exp_annotations:
        summary: QueueModel shop/checkout is not in charge of its target
        description: Run queuemodel explain checkout -n shop and read the Ready condition.

- name: a short outage of metrics, then a long one
  input_series:
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="MetricsAvailable"}', values: 0x5 1x5 0x15}
  alert_rule_test:
  - {alertname: QueueModelMetricsUnavailable, eval_time: 11m}
  - alertname: QueueModelMetricsUnavailable
    eval_time: 23m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: shop, name: checkout}
      exp_annotations:
        summary: QueueModel shop/checkout cannot trust its signals
        description: The count may not follow traffic. Run queuemodel explain checkout -n shop and read the inputs.

- name: the bound alerts once, and another cause of a missed SLO alerts too
  input_series:
  - {series: 'queuemodel_recommended_replicas{namespace="shop", name="checkout"}', values: 75x20 60x20}
  - {series: 'queuemodel_max_replicas{namespace="shop", name="checkout"}', values: 60x41}
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="SLOMet"}', values: 0x41}
  alert_rule_test:
  - alertname: QueueModelNeedsMoreThanMaxReplicas
    eval_time: 20m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: shop, name: checkout}
      exp_annotations:
        summary: QueueModel shop/checkout needs 75 replicas, more than maxReplicas
        description: Raise maxReplicas, or find out why the load has grown.
  - {alertname: QueueModelSLONotMet, eval_time: 20m}
  - {alertname: QueueModelNeedsMoreThanMaxReplicas, eval_time: 40m}
  - alertname: QueueModelSLONotMet
    eval_time: 40m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: shop, name: checkout}
      exp_annotations:
        summary: QueueModel shop/checkout misses its SLO
        description: Run queuemodel explain checkout -n shop and read the objectives. The SLOMet condition says whether more replicas would help.

- name: misses that come and go alert, unlike a single one or one that SLOMet already reports
  input_series:
  - {series: 'queuemodel_objective_measured{namespace="shop", name="checkout", objective="maxWaitProbability"}', values: 0.2x9 0.01x9 0.2x9 0.01x9 0.2x9 0.01x9 0.2x9 0.01x9 0.2x9 0.01x9}
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="SLOMet"}', values: 0x9 1x9 0x9 1x9 0x9 1x9 0x9 1x9 0x9 1x9}
  - {series: 'queuemodel_objective_target{namespace="shop", name="checkout", objective="maxWaitProbability"}', values: 0.05x99}
  - {series: 'queuemodel_objective_measured{namespace="shop", name="cart", objective="maxWaitProbability"}', values: 0.01x19 0.5x9 0.01x69}
  - {series: 'queuemodel_condition{namespace="shop", name="cart", condition="SLOMet"}', values: 1x19 0x9 1x69}
  - {series: 'queuemodel_objective_target{namespace="shop", name="cart", objective="maxWaitProbability"}', values: 0.05x99}
  - {series: 'queuemodel_objective_measured{namespace="shop", name="search", objective="maxWaitProbability"}', values: 0.2x99}
  - {series: 'queuemodel_condition{namespace="shop", name="search", condition="SLOMet"}', values: 0x99}
  - {series: 'queuemodel_objective_target{namespace="shop", name="search", objective="maxWaitProbability"}', values: 0.05x99}
  alert_rule_test:
  - {alertname: QueueModelObjectiveOftenMissed, eval_time: 55m}
  - alertname: QueueModelObjectiveOftenMissed
    eval_time: 85m
    exp_alerts:
    - exp_labels: {severity: info, namespace: shop, name: checkout, objective: maxWaitProbability}
      exp_annotations:
        summary: QueueModel shop/checkout misses maxWaitProbability on average
        description: The misses are short but frequent. Compare their times with traffic, releases and changes of the count on the dashboard.

- name: one missing replica of many, then a third
  input_series:
  - {series: 'queuemodel_current_replicas{namespace="shop", name="checkout"}', values: 30x41}
  - {series: 'queuemodel_ready_replicas{namespace="shop", name="checkout"}', values: 29x20 20x20}
  alert_rule_test:
  - {alertname: QueueModelReplicasNotServing, eval_time: 20m}
  - alertname: QueueModelReplicasNotServing
    eval_time: 40m
    exp_alerts:
    - exp_labels: {severity: warning, namespace: shop, name: checkout}
      exp_annotations:
        summary: Over a tenth of the replicas of QueueModel shop/checkout do not serve
        description: Predictions assume that they do. Look for pods that are pending, crashing or over a quota.

- name: a lasting misfit
  input_series:
  - {series: 'queuemodel_condition{namespace="shop", name="checkout", condition="ModelFits"}', values: 0x70}
  alert_rule_test:
  - {alertname: QueueModelDoesNotFit, eval_time: 30m}
  - alertname: QueueModelDoesNotFit
    eval_time: 65m
    exp_alerts:
    - exp_labels: {severity: info, namespace: shop, name: checkout}
      exp_annotations:
        summary: Observations contradict the queue that QueueModel shop/checkout declares
        description: The ModelFits condition names the setting to check.
