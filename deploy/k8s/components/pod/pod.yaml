apiVersion: apps/v1
kind: Deployment # the target decides
metadata:
  name: relayd
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # They would arrive as RELAYD_* variables, which are flags.
      enableServiceLinks: false
      # The shutdown's delay and grace, and time to close the stores.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: relayd
          image: relayd:local
          args:
            - serve
            - --http-addr=:8080
            - --grpc-addr=:50051
            - --metrics-addr=:9090
            - --shutdown-delay=5s
            - --shutdown-grace=20s
          envFrom:
            - configMapRef:
                name: relayd-settings
          env:
            - name: RELAYD_ADMIN_KEY
              valueFrom:
                secretKeyRef: {name: relayd, key: admin-key}
            - name: RELAYD_KEYS
              valueFrom:
                secretKeyRef: {name: relayd, key: keys, optional: true}
            # Nine tenths of the memory limit. Change the two together.
            - name: GOMEMLIMIT
              value: 1840MiB
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          ports:
            - {name: http, containerPort: 8080}
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9090}
          # Nothing listens until the migrations have run.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 300
          # It does not depend on the database, so an outage there restarts no pod.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: pack, mountPath: /etc/relayd/packs/own, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: pack
          configMap:
            name: relayd-pack
        - name: tmp
          emptyDir: {}
