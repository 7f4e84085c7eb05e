# For "promtool test rules". Gate "sick" has every fault, and gate "well" none.
rule_files: [../../../../configs/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="sealgate",instance="well"}', values: 1x130}
      - {series: 'sealgate_ready{instance="well"}', values: 1x130}
      - {series: 'sealgate_scanner_connected{instance="well"}', values: 1x130}
      - {series: 'sealgate_display_working{instance="well"}', values: 1x130}
      - {series: 'sealgate_trust_stale{instance="well"}', values: 0x130}
      - {series: 'sealgate_trust_synced{instance="well"}', values: 1x130}
      - {series: 'sealgate_trust_sync_failing{instance="well"}', values: 0x130}
      - {series: 'sealgate_trust_age_seconds{instance="well"}', values: 200000x130}
      - {series: 'sealgate_trust_stale_in_seconds{instance="well"}', values: 59200x130}
      - {series: 'sealgate_verdicts_total{instance="well",result="green",reason="ok"}', values: 0+9x130}
      - {series: 'sealgate_verdicts_total{instance="well",result="red",reason="policy"}', values: 0+2x130}
      - {series: 'sealgate_verdict_duration_seconds_bucket{instance="well",le="0.1"}', values: 0+9x130}
      - {series: 'sealgate_verdict_duration_seconds_bucket{instance="well",le="+Inf"}', values: 0+9x130}
      - {series: 'sealgate_policy_info{instance="well",version="a"}', values: 1x130}

      - {series: 'up{job="sealgate",instance="sick"}', values: 0x130}
      - {series: 'sealgate_ready{instance="sick"}', values: 0x130}
      - {series: 'sealgate_scanner_connected{instance="sick"}', values: 0x130}
      - {series: 'sealgate_display_working{instance="sick"}', values: 0x130}
      - {series: 'sealgate_trust_stale{instance="sick",source="old"}', values: 1x130}
      - {series: 'sealgate_trust_sync_failing{instance="sick"}', values: 1x130}
      - {series: 'sealgate_trust_age_seconds{instance="sick"}', values: 200000x130}
      - {series: 'sealgate_trust_stale_in_seconds{instance="sick"}', values: 59200x130}
      - {series: 'sealgate_verdicts_total{instance="sick",result="red",reason="trust_stale"}', values: 0+2x130}
      - {series: 'sealgate_verdict_duration_seconds_bucket{instance="sick",le="0.1"}', values: 0x130}
      - {series: 'sealgate_verdict_duration_seconds_bucket{instance="sick",le="0.5"}', values: 0+2x130}
      - {series: 'sealgate_verdict_duration_seconds_bucket{instance="sick",le="+Inf"}', values: 0+2x130}
      - {series: 'sealgate_policy_info{instance="sick",version="b"}', values: 1x130}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 125m
        exp_samples:
          - {labels: '{instance="sick"}', value: 10}
          - {labels: '{}', value: 1}
