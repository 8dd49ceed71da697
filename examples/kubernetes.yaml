# Four pods, each auditing a quarter of the fleet. It expects an image with stuck-funds installed, a ConfigMap with the
# config, a Secret with the endpoint's key and STUCK_FUNDS_WEBHOOK, and a ReadWriteMany volume for the state.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: stuck-funds-audit
spec:
  schedule: "*/15 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      completionMode: Indexed
      completions: 4
      parallelism: 4
      # One shard's failure does not stop the others.
      backoffLimitPerIndex: 1
      template:
        spec:
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            fsGroup: 1000
          containers:
            - name: audit
              image: stuck-funds
              command:
                - sh
                - -c
                # Findings go to the webhook, and are no reason to run the pod again.
                - stuck-funds audit --config /etc/stuck-funds/stuck-funds.config.yaml --shard "$JOB_COMPLETION_INDEX/4" || [ $? -eq 3 ]
              env:
                - name: STUCK_FUNDS_STATE_DIR
                  value: /var/lib/stuck-funds
              envFrom:
                - secretRef:
                    name: stuck-funds
              volumeMounts:
                - name: config
                  mountPath: /etc/stuck-funds
                - name: state
                  mountPath: /var/lib/stuck-funds
          volumes:
            - name: config
              configMap:
                name: stuck-funds
            - name: state
              persistentVolumeClaim:
                claimName: stuck-funds-state
