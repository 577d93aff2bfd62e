# The one Sinclair that reads the folder. Set the claim that holds it; then see docs/deployment.md.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sinclair-indexer
spec:
  serviceName: sinclair-indexer
  replicas: 1
  podManagementPolicy: Parallel # or a pod that is not ready could not be updated
  selector:
    matchLabels: {app: sinclair-indexer}
  template:
    metadata:
      labels: {app: sinclair-indexer}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: sinclair
          image: sinclair:0.1.0
          env:
            - {name: SINCLAIR_SOURCE, value: /data}
            - {name: SINCLAIR_TOKEN_FILE, value: /run/secrets/indexer/token}
            - {name: SINCLAIR_AUDIT_LOG, value: "-"}
            # Each replica makes up to 16 fetches at once, so these admit 32 replicas.
            - {name: SINCLAIR_MAX_STREAMS, value: "512"}
            - {name: SINCLAIR_QUEUE_LIMIT, value: "512"}
          ports:
            - {name: http, containerPort: 8000}
          resources:
            requests: {cpu: "2", memory: 3Gi}
            limits: {cpu: "4", memory: 4Gi}
          # /healthz answers during a scan, so no probe ends one, however long it takes.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: index, mountPath: /var/cache/sinclair}
            - {name: folder, mountPath: /data, readOnly: true}
            - {name: token, mountPath: /run/secrets/indexer, readOnly: true}
      volumes:
        - name: folder
          persistentVolumeClaim:
            claimName: dicom
            readOnly: true # this also keeps fsGroup from changing the files' group
        - name: token
          secret: {secretName: sinclair-indexer}
  volumeClaimTemplates:
    - metadata:
        name: index # SQLite needs a block device, not a network file system
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: sinclair-indexer
spec:
  publishNotReadyAddresses: true # so that during the first scan readers get a 503 that says why
  selector: {app: sinclair-indexer}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sinclair-indexer
spec:
  podSelector:
    matchLabels: {app: sinclair-indexer}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: sinclair}
        # Prometheus, for /metrics. It has no token, so it gets no patient data.
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
          podSelector:
            matchLabels: {app.kubernetes.io/name: prometheus}
      ports:
        - {port: 8000}
