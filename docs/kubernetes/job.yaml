apiVersion: batch/v1
kind: Job
metadata:
  # This names the run. Under one name each shard runs at most once, even if the Job is deleted and made again.
  name: astu-uptime
spec:
  completionMode: Indexed
  completions: 3 # The same as SHARDS below.
  parallelism: 3
  # A shard that fails or is evicted is not started again, and does not stop the others.
  backoffLimitPerIndex: 0
  podReplacementPolicy: Failed
  template:
    metadata:
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: astu
          image: registry.example.com/astu:0.2.0
          # These go to `astu run`. Kubernetes turns $$ into $, and fills in $(NAME) from env.
          args:
            - --target-file=/etc/astu/hosts/hosts.txt
            - --identity=/etc/astu/ssh/key
            - --known-hosts=/etc/astu/ssh/known_hosts
            - --confirm=1000 # The count of all the targets, not of one shard's.
            - --
            - uptime
          env:
            - name: SHARDS
              value: "3"
            - name: RUN
              valueFrom:
                fieldRef: { fieldPath: "metadata.labels['batch.kubernetes.io/job-name']" }
          command:
            - sh
            - -uc
            - |
                run=/results/$RUN shard=$JOB_COMPLETION_INDEX
                refuse() { echo "error: shard $shard of $RUN will not run: $1" >&2; exit 99; }
                mkdir -p "$run/exports" || refuse "the volume cannot be written"

                # Another count would deal the targets out differently, and so run some of them again.
                ln -sT "$SHARDS" "$run/count" 2>/dev/null
                [ "$(readlink "$run/count")" = "$SHARDS" ] || refuse "the run began with another number of shards"

                # Kubernetes can start an index twice whatever the Job says. Only one pod can make this folder.
                export ASTU_DATA_DIR="$run/$shard"
                mkdir -m 700 "$ASTU_DATA_DIR" || refuse "another pod has claimed it"
                sync "$run" /results || refuse "its claim could not be saved"

                astu run --shard="$shard/$SHARDS" --shard-run="$RUN" --no-stdin "$@" &
                astu=$!
                # An eviction stops astu, and what it has stored is still exported.
                trap 'kill "$astu"; wait "$astu"' TERM
                wait "$astu"
                status=$?

                astu export >"$ASTU_DATA_DIR/export" && mv "$ASTU_DATA_DIR/export" "$run/exports/$shard.jsonl" ||
                  [ "$status" != 0 ] || status=4
                exit "$status"
            - shard
          resources:
            requests: { cpu: 100m, memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: results, mountPath: /results }
            - { name: hosts, mountPath: /etc/astu/hosts }
            - { name: ssh, mountPath: /etc/astu/ssh }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: results, persistentVolumeClaim: { claimName: astu-results } }
        - { name: hosts, configMap: { name: astu-hosts } }
        - { name: ssh, secret: { secretName: astu-ssh, defaultMode: 256 } } # 0400, and fsGroup lets astu read it.
        - { name: tmp, emptyDir: {} }
