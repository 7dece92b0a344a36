apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: everything
  annotations:
    autoscaling.keda.sh/paused: "soon"
    autoscaling.keda.sh/paused-replicas: "5"
    autoscaling.keda.sh/paused-scale-in: "true"
    autoscaling.keda.sh/paused-scale-out: "false"
    autoscaling.keda.sh/paused-on-fridays: hunter2
    meta.helm.sh/release-name: shop
spec:
  scaleTargetRef: {name: everything}
  minReplicaCount: 2
  maxReplicaCount: 30
  idleReplicaCount: 0
  pollingInterval: 7
  cooldownPeriod: 900
  initialCooldownPeriod: 120
  fallback: {failureThreshold: 3, replicas: 20, behavior: currentReplicasIfLower}
  laterField: {token: hunter2}
  advanced:
    restoreToOriginalReplicaCount: true
    scalingModifiers: {formula: "max(jobs, 1)", target: "2"}
    horizontalPodAutoscalerConfig:
      behavior: {scaleDown: {stabilizationWindowSeconds: 60, laterRule: 1}}
  triggers:
  - {type: memory, metricType: Utilization, metadata: {value: "70"}}
  - {type: cpu, metricType: Utilization, metadata: {value: "70"}}
  - type: rabbitmq
    name: jobs
    authenticationRef: {name: broker}
    metadata: {queueName: jobs, host: "amqp://guest:hunter2@broker.example.invalid:5672/"}
  - type: prometheus
    metadata:
      serverAddress: http://prometheus.example.invalid
      query: "sum(depth{instance='broker.example.invalid:9419', url=\"http://a:hunter2@b\"}) # hunter2"
  - {type: aws-sqs-queue, metadata: {queueURL: "https://guest:hunter2@sqs.example.invalid"}}
status: {originalReplicaCount: 1}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: forgotten}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: everything}
  maxReplicas: 9
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {name: timed, annotations: {autoscaling.keda.sh/force-activation: "true", autoscaling.keda.sh/paused-scale-out: "1"}}
spec:
  scaleTargetRef: {name: timed}
  maxReplicaCount: 30
  triggers:
  - {type: cron, name: Office Hours, metadata: {start: "0  8 * * 1-5", end: "0 18 * * 1-5", timezone: Europe/Berlin, desiredReplicas: "12"}}
  - {type: cron, name: office_hours, metadata: {start: "CRON_TZ=Asia/Tokyo 0 22 * * *", end: "TZ=Asia/Tokyo 0 6 * * *", timezone: UTC, desiredReplicas: "50"}}
  - {type: cron, metadata: {start: "0 8 * * 1-5", end: "0 18 * * *", timezone: Etc/UTC, desiredReplicas: "3", holidays: "no"}}
  - {type: cron, name: local, metadata: {start: "0 8 * * *", end: "0 9 * * *", timezone: Local, desiredReplicas: "3"}}
  - {type: cron, name: sunday, metadata: {start: "0 8 * * 7", end: "0 9 * * 7", timezone: UTC, desiredReplicas: "3"}}
  - {type: cron, name: zoneless, metadata: {start: "0 8 * * *", end: "0 9 * * *", desiredReplicas: "3"}}
  - {type: cron, name: mixed, metadata: {start: "TZ=Asia/Tokyo", end: "0 9 * * *", timezone: UTC, desiredReplicas: "3"}}
  - {type: cron, name: many, metadata: {start: "0 8 * * *", end: "0 9 * * *", timezone: UTC, desiredReplicas: many}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: eager, annotations: {metric-config.external.depth.json-path/endpoint: "http://broker.example.invalid"}}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: eager}
  maxReplicas: 3
  behavior:
    scaleDown: {stabilizationWindowSeconds: 0}
    scaleUp: {tolerance: "20"}
  metrics:
  - {type: Resource, resource: {name: memory, target: {type: Utilization, averageUtilization: 70}}}
  - {type: ContainerResource, containerResource: {name: cpu, container: app, target: {type: Utilization, averageUtilization: 70}}}
  - {type: Pods, pods: {metric: {name: sessions}, target: {type: AverageValue, averageValue: "10"}}}
  - {type: External, external: {metric: {name: depth}, target: {type: Value, value: "10"}}}
---
apiVersion: argoproj.io/v1alpha1
kind: Rollout
metadata: {name: canary}
spec:
  replicas: 7
  template: {metadata: {labels: {app: canary}}, spec: {containers: [{name: app}]}}
---
apiVersion: argoproj.io/v1alpha1
kind: Rollout
metadata: {name: moved}
spec:
  replicas: 12
  workloadRef: {apiVersion: apps/v1, kind: Deployment, name: parked}
---
apiVersion: v1
kind: Service
metadata: {name: stable}
spec: {selector: {app: parked, rollouts-pod-template-hash: 7d9fc6b5c8}, ports: [{port: 80}]}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: moved}
spec:
  scaleTargetRef: {apiVersion: argoproj.io/v1alpha1, kind: Rollout, name: moved}
  minReplicas: 4
  maxReplicas: 25
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {name: left-behind}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: parked}
  maxReplicas: 9
---
apiVersion: argoproj.io/v1alpha1
kind: Rollout
metadata: {name: orphan}
spec:
  workloadRef: {apiVersion: apps/v1, kind: Deployment, name: gone}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: ledger}
spec:
  replicas: 3
  selector: {matchLabels: {app: ledger}}
  template: {metadata: {labels: {app: ledger}}, spec: {containers: [{name: app, image: example.invalid/app}]}}
