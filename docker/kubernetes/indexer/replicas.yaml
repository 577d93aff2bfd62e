# A patch for ../sinclair.yaml, which makes the indexer its source. See ../../kustomization.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sinclair
spec:
  template:
    spec:
      containers:
        - name: sinclair
          env:
            - {name: SINCLAIR_SOURCE, value: "http://sinclair-indexer:8000/dicomweb"}
            - {name: SINCLAIR_UPSTREAM_TOKEN_FILE, value: /run/secrets/indexer/token}
            - {name: SINCLAIR_UPSTREAM_CACHE_MB, value: "4096"}
            - {name: SINCLAIR_MAX_FETCH_MB, value: "4096"}
            - {name: SINCLAIR_UPSTREAM_TIMEOUT, value: "90"}
          resources:
            limits: {ephemeral-storage: 20Gi}
          volumeMounts:
            - {name: indexer-token, mountPath: /run/secrets/indexer, readOnly: true}
      volumes:
        - name: indexer-token
          secret: {secretName: sinclair-indexer}
