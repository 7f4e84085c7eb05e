# Example Prometheus alert rules for sealgate. docs/reference/monitoring.md describes the
# metrics. They assume that the scrape job is called "sealgate".
groups:
  - name: sealgate
    rules:
      - alert: SealgateDown
        expr: up{job="sealgate"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer; check its power and network, then the service"

      - alert: SealgateOutOfService
        expr: sealgate_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is out of service; 'sealgate status' says why"

      - alert: SealgateScannerDisconnected
        expr: sealgate_scanner_connected == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Scanner {{ $labels.scanner }} of {{ $labels.instance }} is not connected"

      - alert: SealgateOutputFailed
        expr: sealgate_display_working == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Output {{ $labels.display }} of {{ $labels.instance }} has failed"

      - alert: SealgateTrustStale
        expr: sealgate_trust_stale == 1
        labels: {severity: critical}
        annotations:
          summary: "Trust source {{ $labels.source }} of {{ $labels.instance }} is stale, and what relies on it is red"

      # Past half of its max_age, whatever that is.
      - alert: SealgateTrustAgeing
        expr: (sealgate_trust_stale_in_seconds > 0) < sealgate_trust_age_seconds and sealgate_trust_sync_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Trust source {{ $labels.source }} of {{ $labels.instance }} goes stale in {{ $value | humanizeDuration }}"

      - alert: SealgateSyncFailing
        expr: sealgate_trust_sync_failing == 1 or sealgate_trust_synced == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "Trust source {{ $labels.source }} of {{ $labels.instance }} cannot sync; see 'sealgate trust status'"

      - alert: SealgateRefusingByItsOwnFault
        expr: sum by (instance, reason) (increase(sealgate_verdicts_total{reason=~"internal|clock_wrong|trust_stale|unreachable"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} turns travellers away with {{ $labels.reason }}"

      - alert: SealgateManyReds
        expr: |
          (sum by (instance) (increase(sealgate_verdicts_total{result="red"}[15m])) > 10)
            / sum by (instance) (increase(sealgate_verdicts_total{result!="pending"}[15m])) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the verdicts of {{ $labels.instance }} are red; its operator's page has the reasons"

      - alert: SealgateSlow
        expr: histogram_quantile(0.9, sum by (instance, le) (rate(sealgate_verdict_duration_seconds_bucket[15m]))) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over 100 ms to judge one scan in ten"

      - alert: SealgatePoliciesDiffer
        expr: count(count by (version) (sealgate_policy_info)) > 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "The gates judge by {{ $value }} different policies; remove this rule if that is meant"
