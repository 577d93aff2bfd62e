# Alerts for whoever is on call. See docs/monitoring.md. Scrape every 30 seconds or more often.
groups:
  - name: sinclair-service
    rules:
      - alert: SinclairDown
        # A target is ours by its job's name, or by what it gave when it last answered.
        expr: >-
          up == 0 and on (job, instance)
          (up{job=~".*sinclair.*"} or last_over_time(sinclair_build_info[1d]))
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          action: >-
            Read the end of its log, which names a bad setting. If the container was killed for its
            memory, raise its limit.

      - alert: SinclairAbsent
        expr: absent(sinclair_build_info)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus gets metrics from no Sinclair at all.
          action: Check that the service is deployed, and that Prometheus finds its targets.

      - alert: SinclairRestarting
        expr: changes(process_start_time_seconds[15m]) >= 3 and on (job, instance) sinclair_build_info
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps starting again."
          action: >-
            See why its container ends. If it is killed for its memory, raise its limit, or lower
            the cache sizes that you have set.

      - alert: SinclairNoReadyWorker
        # A first start compiles for some minutes. One that has had a worker needs only seconds.
        expr: >-
          sinclair_workers_ready == 0
          and (time() - process_start_time_seconds > 600 or sinclair_worker_restarts_total > 0)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no engine process, so it renders nothing."
          action: >-
            Read its log for why they end. Check the memory limit, the limit on processes, and
            that the cache folder can be written.

      - alert: SinclairWorkersRestarting
        expr: sinclair_worker_restarts_total - min_over_time(sinclair_worker_restarts_total[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps replacing its engine processes."
          action: >-
            If requests get a 504 or a 422 at the same times, the audit log names the instance
            that hangs or crashes a codec. Otherwise look for the kernel's out-of-memory killer.

      - alert: SinclairMemoryBudgetFull
        expr: >-
          avg_over_time(clamp_max(sinclair_in_flight_bytes / sinclair_memory_work_bytes, 1)[5m:30s])
          > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Large work fills the memory budget of {{ $labels.instance }}, and has to wait."
          action: Raise the container's memory limit or SINCLAIR_MEMORY_MB, or add replicas.

      - alert: SinclairAuditLinesLost
        # A line may be lost before the first scrape, when the counter has no earlier value.
        expr: >-
          increase(sinclair_audit_failures_total[15m]) > 0
          or (sinclair_audit_failures_total > 0 and time() - process_start_time_seconds < 900)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} serves patient data that its audit log does not record."
          action: >-
            Free space where SINCLAIR_AUDIT_LOG lies, or restore its folder and permissions. The
            lost lines cannot be recovered, so note the times.

  - name: sinclair-replies
    rules:
      # A route and status are counted from their first reply, so a series begins at 1 or more,
      # which increase() misses. A series is new only if its target was scraped without it before.
      - record: sinclair:requests:increase5m
        expr: >-
          sum without (route) (
            (
              sinclair_requests_total{route!~"/(healthz|readyz|metrics)"}
              unless sinclair_requests_total offset 5m
              and on (job, instance) sinclair_build_info offset 5m
            )
            or increase(sinclair_requests_total{route!~"/(healthz|readyz|metrics)"}[5m])
          )

      - alert: SinclairErrors
        expr: >-
          sum without (status) (sinclair:requests:increase5m{status=~"5..", status!="503"}) >= 5
          > 0.02 * sum without (status) (sinclair:requests:increase5m)
        for: 6m # longer than the window, so that one burst does not count
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} fails more than 2% of its requests."
          action: >-
            Its log has each request's route and id. A 502 lies with the upstream, a 504 is a
            time limit, and a 500 is a fault in Sinclair.

      - alert: SinclairBusy
        # While a folder is first indexed, a 503 is the expected reply.
        expr: >-
          sum without (status) (sinclair:requests:increase5m{status="503"}) >= 5
          > 0.05 * sum without (status) (sinclair:requests:increase5m)
          unless on (job) (sinclair_source_ready == 0 and time() - process_start_time_seconds < 5400)
        for: 6m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses more than 5% of its requests with a 503."
          action: >-
            The reply says what has run out. If sinclair_queue_length is high, add CPUs or
            replicas. Otherwise check the share, and whether the index is being rebuilt.

      # These go by the time to a reply's first byte, which a slow client does not lengthen.
      - record: sinclair:frame_first_byte_seconds_bucket:increase5m
        expr: >-
          sum without (route) (increase(sinclair_first_byte_seconds_bucket{
            route=~"/wado|.*/instances/[^/]+(/frames/[^/]+)?/(rendered|tiles/.*)"
          }[5m]))

      - alert: SinclairSlowPictures
        expr: >-
          (
            histogram_quantile(0.95, sinclair:frame_first_byte_seconds_bucket:increase5m) > 1
            or histogram_quantile(0.99, sinclair:frame_first_byte_seconds_bucket:increase5m) > 5
          )
          and ignoring (le) sinclair:frame_first_byte_seconds_bucket:increase5m{le="+Inf"} >= 100
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "On {{ $labels.instance }}, 5% of the pictures take over 1 s, or 1% over 5 s."
          action: >-
            If sinclair_queue_length or sinclair_stage_seconds is high, add CPUs or replicas.
            Otherwise the time goes to the share or the upstream.

      - record: sinclair:search_first_byte_seconds_bucket:increase5m
        expr: >-
          sum without (route) (increase(sinclair_first_byte_seconds_bucket{
            route=~".*/(studies|series|instances)"
          }[5m]))

      - alert: SinclairSlowSearches
        expr: >-
          histogram_quantile(0.95, sinclair:search_first_byte_seconds_bucket:increase5m) > 5
          and ignoring (le) sinclair:search_first_byte_seconds_bucket:increase5m{le="+Inf"} >= 20
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "On {{ $labels.instance }}, 5% of the searches take over 5 s."
          action: >-
            Run sinclair check on an upstream. For a folder, keep its index on a fast local disk.

  - name: sinclair-source
    rules:
      - alert: SinclairSourceUnreachable
        expr: sinclair_source_reachable == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its folder or its upstream."
          action: >-
            Mount the share again, or run sinclair check with the service's settings, which names
            the fault. Sinclair recovers without a restart.

      - alert: SinclairIndexNotReady
        expr: sinclair_source_ready == 0
        for: 90m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has been indexing its folder for 90 minutes."
          action: >-
            If sinclair_index_scanned_files still rises, wait, and keep the index on a volume so
            that a restart does not repeat the scan. If it does not, check the share.

      - alert: SinclairIndexBehind
        expr: >-
          sinclair_index_behind_seconds > 600
          and sinclair_source_ready == 1 and sinclair_source_reachable == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The index of {{ $labels.instance }} is over 10 minutes behind its folder."
          action: >-
            New studies show late. If a large copy is under way, wait for it. Otherwise check
            the speed of the share, and whether the engine processes are always busy.

      - alert: SinclairFoldersUnwatched
        expr: sinclair_unwatched_folders > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sees changes in some folders only by rescanning."
          action: >-
            /readyz gives the reason. Raise fs.inotify.max_user_watches on the host, or let the
            service's user read those folders.
