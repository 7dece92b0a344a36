{{- /* An upgrade with --reuse-values has no rbac.create. */}}
{{- if dig "create" true .Values.rbac }}
{{- $name := include "queuemodel.name" . }}
{{- $shared := include "queuemodel.sharedName" . }}
{{- $operator := list (dict "name" $name "namespace" .Release.Namespace) }}

{{- range .Values.watch.namespaces | default (list "") }}
{{- include "queuemodel.role" (dict "root" $ "file" "role.yaml" "name" (print $shared "-manager") "namespace" . "subjects" $operator "scalable" $.Values.rbac.scalable) }}
{{- end }}

{{- include "queuemodel.role" (dict "root" . "file" "leader_election_role.yaml" "name" (print $name "-leader-election") "namespace" .Release.Namespace "subjects" $operator) }}

{{- if and .Values.metrics.enabled .Values.metrics.secure }}
{{- include "queuemodel.role" (dict "root" . "file" "metrics_auth_role.yaml" "name" (print $shared "-metrics-auth") "subjects" $operator) }}
{{- include "queuemodel.role" (dict "root" . "file" "metrics_reader_role.yaml" "name" (print $shared "-metrics-reader") "subjects" .Values.metrics.readers) }}
{{- end }}

{{- if .Values.rbac.aggregate }}
{{- include "queuemodel.role" (dict "root" . "file" "queuemodel_viewer_role.yaml" "name" (print $shared "-viewer")) }}
{{- include "queuemodel.role" (dict "root" . "file" "queuemodel_editor_role.yaml" "name" (print $shared "-editor")) }}
{{- end }}
{{- end }}
