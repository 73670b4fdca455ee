# One agent on each node, which reads its pods' logs. It needs a namespace that allows hostPath volumes.
apiVersion: v1
kind: ConfigMap
metadata: { name: qadstream-logs }
data:
  qadstream.yaml: |
    listen: 0.0.0.0:19683
    state_dir: /var/lib/qadstream
    reload: { watch: true }
    sources:
      ingress: # One source for each kind of log.
        type: file
        path: /var/log/pods/ingress-nginx_*/controller/*.log # NAMESPACE_POD_UID/CONTAINER/RESTARTS.log
        envelope: auto
        format: ingress-nginx
    monitors:
      - { name: ingress, by: [proxy_upstream_name], suspects: [upstream_addr, status_class, pod], floor: 1ms }
---
apiVersion: apps/v1
kind: DaemonSet
metadata: { name: qadstream-logs }
spec:
  selector:
    matchLabels: { app: qadstream-logs }
  template:
    metadata:
      labels: { app: qadstream-logs, qadstream/scrape: "true" }
    spec:
      automountServiceAccountToken: false
      tolerations: [{ operator: Exists }] # Or a tainted node, such as one for ingress, has no agent.
      containers:
        - name: qadstream
          image: qadstream:0.1.0 # Build it from the Dockerfile, and push it to your registry.
          args: [run, -c, /etc/qadstream/qadstream.yaml, --log-format, json]
          env: # In a fleet, it is this agent's name.
            - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
          ports:
            - { name: qadstream, containerPort: 19683 }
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
            runAsUser: 0 # The logs are root's, with mode 0640 or 0600. Their owner needs no capability.
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: qadstream-config, mountPath: /etc/qadstream, readOnly: true }
            - { name: qadstream-state, mountPath: /var/lib/qadstream }
            - { name: pod-logs, mountPath: /var/log/pods, readOnly: true }
            # Where the runtime is Docker, those are links into this directory. Add its volume too.
            # - { name: docker-logs, mountPath: /var/lib/docker/containers, readOnly: true }
      volumes:
        - { name: qadstream-config, configMap: { name: qadstream-logs } }
        - { name: qadstream-state, hostPath: { path: /var/lib/qadstream-logs, type: DirectoryOrCreate } }
        - { name: pod-logs, hostPath: { path: /var/log/pods, type: Directory } }
        # - { name: docker-logs, hostPath: { path: /var/lib/docker/containers, type: Directory } }
