apiVersion: v1
kind: List
items:
- {apiVersion: v1, kind: Service, metadata: {name: gate}, spec: {selector: {app: gated}, ports: [{port: 80}]}}
- {apiVersion: v1, kind: Service, metadata: {name: route}, spec: {selector: {app: routed}, ports: [{port: 80}]}}
- apiVersion: gateway.networking.k8s.io/v1
  kind: HTTPRoute
  metadata: {name: front}
  spec:
    rules:
    - backendRefs: [{name: gate, port: 80}]
    - backendRefs: [{name: gate, namespace: staging, port: 80}]
    - backendRefs: [{kind: Service, name: gate, port: 80}]
- apiVersion: traefik.io/v1alpha1
  kind: IngressRoute
  metadata: {name: www}
  spec:
    routes:
    - {match: "PathPrefix(`/a`)", services: [{name: route, port: 80}]}
    - {match: "PathPrefix(`/b`)", services: [{name: other, port: 80}]}
- {apiVersion: v1, kind: ServiceAccount, metadata: {name: default}}
- {apiVersion: v1, kind: Pod, metadata: {name: spread-7d9fc6b5c8-x2k4q}, spec: {containers: [{name: app, image: example.invalid/app}]}}
- apiVersion: keda.sh/v1alpha1
  kind: ScaledObject
  metadata: {name: biller}
  spec:
    scaleTargetRef: {name: biller}
    triggers: [{type: kafka, metadata: {bootstrapServers: "kafka.example.invalid:9092", consumerGroupFromEnv: GROUP, topic: orders}}]
- apiVersion: keda.sh/v1alpha1
  kind: ScaledObject
  metadata: {name: thumbnailer}
  spec:
    scaleTargetRef: {name: thumbnailer}
    triggers: [{type: aws-sqs-queue, metadata: {queueURL: "https://sqs.example.invalid/123456789012/thumbnails.fifo"}}]
- apiVersion: keda.sh/v1alpha1
  kind: ScaledObject
  metadata: {name: streamer}
  spec:
    scaleTargetRef: {name: streamer}
    triggers: [{type: nats-jetstream, metadata: {natsServerMonitoringEndpoint: "nats.example.invalid:8222", stream: EVENTS, consumer: workers}}]
- apiVersion: keda.sh/v1alpha1
  kind: ScaledObject
  metadata: {name: invoicer}
  spec:
    scaleTargetRef: {name: invoicer}
    triggers: [{type: prometheus, metadata: {query: "sum(rabbitmq_queue_messages{queue=~'invoice.*', vhost=\"eu\"})"}}]
