# Set the image, the source, the pod network, the host and the ingress class; then see
# docs/deployment.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sinclair
spec:
  selector:
    matchLabels: {app: sinclair}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: sinclair}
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
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: sinclair
          image: sinclair:0.1.0
          env:
            - {name: SINCLAIR_SOURCE, value: "https://pacs.example/dicom-web"}
            - {name: SINCLAIR_TOKEN_FILE, value: /run/secrets/sinclair/token}
            - {name: SINCLAIR_AUDIT_LOG, value: "-"}
            # The ingress controller's addresses. Without them, all its clients count as one.
            - {name: FORWARDED_ALLOW_IPS, value: 10.244.0.0/16}
          ports:
            - {name: http, containerPort: 8000}
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 3Gi, ephemeral-storage: 13Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 3
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          lifecycle:
            preStop: # lets the endpoints forget this pod before it stops listening
              exec: {command: [sleep, "5"]}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /var/cache/sinclair}
            - {name: secrets, mountPath: /run/secrets/sinclair, readOnly: true}
      volumes:
        - name: cache
          emptyDir: {} # also the temporary folder, so it must be on disk
        - name: secrets
          secret: {secretName: sinclair}
---
apiVersion: v1
kind: Service
metadata:
  name: sinclair
spec:
  selector: {app: sinclair}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: sinclair
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: sinclair}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: sinclair
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: sinclair}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: sinclair
spec:
  ingressClassName: traefik # any controller will do: kubectl get ingressclass
  tls:
    - {hosts: [sinclair.example], secretName: sinclair-tls}
  rules:
    - host: sinclair.example
      http:
        paths: # /metrics and the probes stay inside the cluster
          - path: /
            pathType: Exact
            backend: &sinclair
              service: {name: sinclair, port: {name: http}}
          - {path: /dicomweb, pathType: Prefix, backend: *sinclair}
          - {path: /wado, pathType: Prefix, backend: *sinclair}
          - {path: /render, pathType: Prefix, backend: *sinclair}
          - {path: /sign, pathType: Prefix, backend: *sinclair}
          - {path: /kernels, pathType: Prefix, backend: *sinclair}
          - {path: /viewer, pathType: Prefix, backend: *sinclair}
          - {path: /docs, pathType: Prefix, backend: *sinclair}
          - {path: /openapi.json, pathType: Prefix, backend: *sinclair}
