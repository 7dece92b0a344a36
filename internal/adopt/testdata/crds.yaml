# The fields of KEDA 2.21's ScaledObject. The spec also keeps unknown fields, which stand for those of a later release.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: scaledobjects.keda.sh}
spec:
  group: keda.sh
  scope: Namespaced
  names: {kind: ScaledObject, plural: scaledobjects}
  versions:
  - name: v1alpha1
    served: true
    storage: true
    schema:
      openAPIV3Schema:
        type: object
        properties:
          status: &open {type: object, x-kubernetes-preserve-unknown-fields: true}
          spec:
            type: object
            x-kubernetes-preserve-unknown-fields: true
            required: [scaleTargetRef, triggers]
            properties:
              scaleTargetRef:
                type: object
                required: [name]
                properties: {name: &text {type: string}, apiVersion: *text, kind: *text, envSourceContainerName: *text}
              pollingInterval: &count {type: integer, format: int32, minimum: 0}
              cooldownPeriod: *count
              initialCooldownPeriod: *count
              idleReplicaCount: *count
              minReplicaCount: *count
              maxReplicaCount: *count
              fallback:
                type: object
                required: [failureThreshold, replicas]
                properties:
                  failureThreshold: *count
                  replicas: *count
                  behavior:
                    type: string
                    default: static
                    enum: [static, currentReplicas, currentReplicasIfHigher, currentReplicasIfLower, scalingModifiers]
              advanced:
                type: object
                properties:
                  restoreToOriginalReplicaCount: {type: boolean}
                  horizontalPodAutoscalerConfig: {type: object, properties: {name: *text, behavior: *open}}
                  scalingModifiers: {type: object, properties: {formula: *text, target: *text, activationTarget: *text, metricType: *text}}
              triggers:
                type: array
                minItems: 1
                items:
                  type: object
                  required: [type, metadata]
                  properties:
                    type: *text
                    name: *text
                    metricType: *text
                    useCachedMetrics: {type: boolean}
                    metadata: {type: object, additionalProperties: *text}
                    authenticationRef: {type: object, required: [name], properties: {name: *text, kind: *text}}
---
# The others have their projects' names, and no schema.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: rollouts.argoproj.io}
spec:
  group: argoproj.io
  scope: Namespaced
  names: {kind: Rollout, plural: rollouts}
  versions:
  - {name: v1alpha1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: httproutes.gateway.networking.k8s.io, annotations: {api-approved.kubernetes.io: "unapproved, for tests"}}
spec:
  group: gateway.networking.k8s.io
  scope: Namespaced
  names: {kind: HTTPRoute, plural: httproutes}
  versions:
  - {name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: ingressroutes.traefik.io}
spec:
  group: traefik.io
  scope: Namespaced
  names: {kind: IngressRoute, plural: ingressroutes}
  versions:
  - {name: v1alpha1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}
