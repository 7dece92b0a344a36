{{- if .Values.serviceMonitor.enabled }}
{{- if not .Values.metrics.enabled }}{{ fail "serviceMonitor.enabled needs metrics.enabled" }}{{ end }}
{{- if and .Values.serviceMonitor.authorization (not .Values.metrics.secure) }}{{ fail "serviceMonitor.authorization needs metrics.secure, or the token would go over plain HTTP" }}{{ end -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- merge (include "queuemodel.metadata" . | fromYaml) (pick .Values.serviceMonitor "labels") | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "queuemodel.selector" . | nindent 6 }}
  endpoints:
  - port: metrics
    interval: {{ .Values.serviceMonitor.interval }}
    # The namespace label is the QueueModel's, not the operator's.
    honorLabels: true
    {{- if .Values.metrics.secure }}
    scheme: https
    {{- with .Values.serviceMonitor.authorization }}
    authorization:
      {{- toYaml . | nindent 6 }}
    {{- else }}
    bearerTokenFile: /var/run/secrets/kubernetes.io/serviceaccount/token
    {{- end }}
    tlsConfig:
      serverName: {{ include "queuemodel.metricsHost" . }}
      ca:
        secret:
          name: {{ include "queuemodel.certSecret" . }}
          key: ca.crt
    {{- end }}
{{- end }}

{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- merge (include "queuemodel.metadata" . | fromYaml) (pick .Values.prometheusRule "labels") | toYaml | nindent 2 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
