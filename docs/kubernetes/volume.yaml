# Every shard must see this same volume: it holds their claims as well as their results.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: astu-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 1Gi }
