apiVersion: v2
name: queuemodel
description: Scales workloads so that their requests wait no longer than you state
type: application
version: 0.1.0
appVersion: dev
# The -0 admits the suffixes that providers add, as in v1.30.4-eks-a737599.
kubeVersion: ">=1.30.0-0"
keywords: [autoscaling, queueing, prometheus]
