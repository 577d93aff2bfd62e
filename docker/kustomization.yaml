# kubectl apply -k docker: the replicas of kubernetes/sinclair.yaml, in front of one indexer.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/sinclair.yaml
  - kubernetes/indexer/indexer.yaml
patches:
  - path: kubernetes/indexer/replicas.yaml
images:
  - {name: sinclair, newName: sinclair, newTag: 0.1.0}
