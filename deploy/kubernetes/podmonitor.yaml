apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: qadstream
  labels: { release: kube-prometheus-stack } # Your Helm release's name. That chart ignores a monitor without it.
spec:
  namespaceSelector: { any: true } # Sidecars live in their services' namespaces.
  selector:
    matchLabels: { qadstream/scrape: "true" }
  podMetricsEndpoints:
    - port: qadstream
      interval: 10s
      relabelings: # Tells the rules which agents share their traffic, so that one of them may be idle.
        - { sourceLabels: [__meta_kubernetes_pod_label_app], targetLabel: qadstream_app }
