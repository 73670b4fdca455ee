# One agent on each node. Pods send StatsD to port 8125 of status.hostIP.
apiVersion: v1
kind: ConfigMap
metadata: { name: qadstream }
data:
  qadstream.yaml: |
    listen: 0.0.0.0:19683
    state_dir: /var/lib/qadstream
    reload: { watch: true }
    sources:
      pods: { type: statsd, udp: 0.0.0.0:8125 }
    monitors:
      - { name: timers, by: [service, metric], suspects: [pod] }
---
apiVersion: apps/v1
kind: DaemonSet
metadata: { name: qadstream }
spec:
  selector:
    matchLabels: { app: qadstream }
  template:
    metadata:
      labels: { app: qadstream, qadstream/scrape: "true" }
    spec:
      automountServiceAccountToken: false
      tolerations: [{ operator: Exists }] # Or a tainted node, such as one for ingress, has no agent.
      initContainers:
        - name: own-state # A hostPath is made for root, and fsGroup does not apply to it.
          image: qadstream:0.1.0
          command: [chown, "10001:10001", /var/lib/qadstream]
          securityContext:
            runAsUser: 0
            capabilities: { drop: [ALL], add: [CHOWN] }
          volumeMounts:
            - { name: qadstream-state, mountPath: /var/lib/qadstream }
      containers:
        - name: qadstream
          image: qadstream:0.1.0 # Build it from the Dockerfile, and push it to your registry.
          args: [run, -c, /etc/qadstream/qadstream.yaml, --log-format, json]
          env: # In a fleet, it is this agent's name.
            - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
          ports:
            - { name: qadstream, containerPort: 19683 }
            - { name: statsd, containerPort: 8125, hostPort: 8125, protocol: UDP }
          startupProbe:
            httpGet: { path: /-/ready, port: qadstream }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /-/ready, port: qadstream }
          livenessProbe:
            httpGet: { path: /-/healthy, port: qadstream }
            timeoutSeconds: 5
            failureThreshold: 6
          resources: # For the config's limits: see "Sizing" in docs/operations.md.
            requests: { cpu: 50m, memory: 256Mi }
            limits: { memory: 1Gi }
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
        - { name: qadstream-config, configMap: { name: qadstream } }
        - { name: qadstream-state, hostPath: { path: /var/lib/qadstream, type: DirectoryOrCreate } }
