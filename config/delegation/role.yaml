# Lets the admin of a namespace install the operator there. Kubernetes lets no one grant what they do not hold, so this
# adds to the built-in admin role what the operator's Role needs beyond it. A cluster administrator applies it once.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: queuemodel-delegation
  labels:
    app.kubernetes.io/name: queuemodel
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
- apiGroups: [capacity.queuemodel.io]
  resources: [queuemodels]
  verbs: [get, list, watch, create, update, patch, delete, deletecollection]
- apiGroups: [capacity.queuemodel.io]
  resources: [queuemodels/status]
  verbs: [patch]
- apiGroups: [keda.sh]
  resources: [scaledobjects]
  verbs: [list, watch]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
