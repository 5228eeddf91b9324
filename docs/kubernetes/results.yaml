# A pod from which to copy the shards' exports, or to resume a shard.
apiVersion: v1
kind: Pod
metadata:
  name: astu-results
spec:
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 0
  securityContext:
    runAsNonRoot: true
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }
  containers:
    - name: astu
      image: registry.example.com/astu:0.2.0
      command: [sleep, infinity]
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
      volumeMounts:
        - { name: results, mountPath: /results }
        - { name: ssh, mountPath: /etc/astu/ssh }
  volumes:
    - { name: results, persistentVolumeClaim: { claimName: astu-results } }
    - { name: ssh, secret: { secretName: astu-ssh, defaultMode: 256 } }
