# Fleet workers. Mount the same ConfigMap in the agents, which run it without --role.
apiVersion: v1
kind: ConfigMap
metadata: { name: qadstream-fleet }
data:
  qadstream.yaml: |
    listen: 0.0.0.0:19683
    state_dir: /var/lib/qadstream # Only agents use it. A worker's state is in Kafka.
    reload: { watch: true }
    fleet: { brokers: ["kafka:9092"], name: "${NODE_NAME:-unnamed}" }
    sources:
      pods: { type: statsd, udp: 0.0.0.0:8125 }
    monitors:
      - { name: timers, by: [service, metric], suspects: [pod, agent] }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: qadstream-worker }
spec:
  replicas: 2
  selector:
    matchLabels: { app: qadstream-worker }
  template:
    metadata:
      labels: { app: qadstream-worker, qadstream/scrape: "true" }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: qadstream
          image: qadstream:0.1.0 # Build it from the Dockerfile, and push it to your registry.
          args: [run, -c, /etc/qadstream/qadstream.yaml, --role, worker, --log-format, json]
          ports:
            - { name: qadstream, containerPort: 19683 }
          readinessProbe:
            httpGet: { path: /-/ready, port: qadstream }
          livenessProbe:
            httpGet: { path: /-/healthy, port: qadstream }
            timeoutSeconds: 5
            failureThreshold: 6
          resources: # For the config's limits: see "Sizing" in docs/operations.md.
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: qadstream-config, mountPath: /etc/qadstream, readOnly: true }
      volumes:
        - { name: qadstream-config, configMap: { name: qadstream-fleet } }
