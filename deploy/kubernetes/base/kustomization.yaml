# What both modes share. Apply ../sqlite or ../postgres, not this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml]
images:
  - name: switchwatch
    newName: registry.example.com/switchwatch # the image that you built from deploy/Dockerfile
    newTag: latest
# The generated name changes with the content, so an edit rolls the pods.
configMapGenerator:
  - name: switchwatch
    files: [switchwatch.yaml]
