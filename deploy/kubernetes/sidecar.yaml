# The agent beside one service, which sends StatsD to 127.0.0.1:8125.
apiVersion: v1
kind: ConfigMap
metadata: { name: qadstream-sidecar }
data:
  qadstream.yaml: |
    listen: 0.0.0.0:19683
    state_dir: /var/lib/qadstream
    reload: { watch: true }
    limits: { series: 1000, samples: 2000000, body: 1048576 }
    sources:
      app: { type: statsd, udp: 127.0.0.1:8125 }
    monitors:
      - { name: timers, by: [metric] }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: your-service }
spec:
  selector:
    matchLabels: { app: your-service }
  template:
    metadata:
      labels: { app: your-service, qadstream/scrape: "true" }
    spec:
      securityContext: { fsGroup: 10001 }
      containers:
        - name: your-service
          image: your-service:1.0.0
        - name: qadstream
          image: qadstream:0.1.0 # Build it from the Dockerfile, and push it to your registry.
          args: [run, -c, /etc/qadstream/qadstream.yaml, --log-format, json]
          ports:
            - { name: qadstream, containerPort: 19683 }
          # No probes. A pod is ready only when all of its containers are, so any probe that failed or
          # restarted the agent would take your service out of rotation. The alert rules watch it instead.
          resources: # For the config's limits: see "Sizing" in docs/operations.md.
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 256Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: qadstream-config, mountPath: /etc/qadstream, readOnly: true }
            - { name: qadstream-state, mountPath: /var/lib/qadstream }
      volumes:
        - { name: qadstream-config, configMap: { name: qadstream-sidecar } }
        # This outlives the container, not the pod. To keep baselines through a rollout, use the DaemonSet.
        - { name: qadstream-state, emptyDir: {} }
