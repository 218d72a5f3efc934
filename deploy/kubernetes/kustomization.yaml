apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, worker.yaml, monitor.yaml]
images:
  # Name the image as you pushed it.
  - name: netforecast
    newName: netforecast
    newTag: 0.1.0
