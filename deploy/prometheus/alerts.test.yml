# promtool test rules alerts.test.yml
#
# Each alert must fire for the instance "broken", and must never have fired for a near miss.

rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: "BogeDown: one missed scrape is forgiven"
    interval: 30s
    input_series:
      - { series: 'up{job="boge", instance="broken"}', values: 1 0x15 }
      - { series: 'up{job="boge", instance="fine"}', values: 1x9 0 1x5 }
      - { series: 'up{job="other", instance="fine"}', values: 0x15 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeDown", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeDown", alertstate="firing", severity="critical", instance="broken", job="boge"}'
            value: 1

  - name: "BogeRestarting: three new start times, but not two"
    interval: 30s
    input_series:
      - { series: 'boge_start_time_seconds{instance="broken"}', values: 5x3 110 140 170x9 }
      - { series: 'boge_start_time_seconds{instance="fine"}', values: 5x3 110 140x10 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeRestarting", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeRestarting", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeStageDown: a quick restart is forgiven"
    interval: 30s
    input_series:
      - { series: 'boge_stage_up{instance="broken", stage="subspace"}', values: 1 0x15 }
      - { series: 'boge_stage_up{instance="fine", stage="subspace"}', values: 1x9 0 1x5 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeStageDown", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeStageDown", alertstate="firing", severity="critical", instance="broken", stage="subspace"}'
            value: 1

  - name: "BogeStageRestarting: three restarts, but not two"
    interval: 30s
    input_series:
      - { series: 'boge_stage_restarts_total{instance="broken", stage="ingest"}', values: 0x3 1 2 3x9 }
      - { series: 'boge_stage_restarts_total{instance="fine", stage="ingest"}', values: 0x3 1 2x10 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeStageRestarting", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeStageRestarting", alertstate="firing", severity="warning", instance="broken", stage="ingest"}'
            value: 1

  - name: "BogeFeedSilent: only the receiving state counts"
    interval: 30s
    input_series:
      - { series: 'boge_feed_state{instance="broken", state="receiving"}', values: 1 0x15 }
      - { series: 'boge_feed_state{instance="fine", state="receiving"}', values: 1x15 }
      - { series: 'boge_feed_state{instance="fine", state="stalled"}', values: 0x15 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeFeedSilent", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeFeedSilent", alertstate="firing", severity="critical", instance="broken", state="receiving"}'
            value: 1

  - name: "BogeNoRows: not when the feed is to blame"
    interval: 30s
    input_series:
      - { series: 'boge_messages_published_total{instance="broken", topic="bearings"}', values: 7x20 }
      - { series: 'boge_feed_state{instance="broken", state="receiving"}', values: 1x20 }
      - { series: 'boge_messages_published_total{instance="fine", topic="bearings"}', values: 0+150x20 }
      - { series: 'boge_feed_state{instance="fine", state="receiving"}', values: 1x20 }
      - { series: 'boge_messages_published_total{instance="idle", topic="bearings"}', values: 7x20 }
      - { series: 'boge_feed_state{instance="idle", state="receiving"}', values: 0x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeNoRows", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeNoRows", alertstate="firing", severity="critical", instance="broken", topic="bearings"}'
            value: 1

  - name: "BogeSamplesLost: 0.2 %, but not 0.05 %"
    interval: 30s
    input_series:
      - { series: 'boge_samples_lost_total{instance="broken"}', values: 0+600x20 }
      - { series: 'boge_samples_received_total{instance="broken"}', values: 0+300000x20 }
      - { series: 'boge_samples_lost_total{instance="fine"}', values: 0+150x20 }
      - { series: 'boge_samples_received_total{instance="fine"}', values: 0+300000x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeSamplesLost", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeSamplesLost", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeFramesRejected: a steady trickle, but not one bad frame"
    interval: 30s
    input_series:
      - { series: 'boge_frames_rejected_total{instance="broken", reason="channels"}', values: 0+1x20 }
      - { series: 'boge_frames_rejected_total{instance="fine", reason="channels"}', values: 0x9 1x10 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeFramesRejected", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeFramesRejected", alertstate="firing", severity="warning", instance="broken", reason="channels"}'
            value: 1

  - name: "BogeNavigationUnusable: not for distant ships, some radio noise or no receiver"
    interval: 30s
    input_series:
      - { series: 'boge_navigation_sentences_total{instance="broken", outcome="untimed"}', values: 0+30x20 }
      - { series: 'boge_navigation_sentences_total{instance="broken", outcome="used"}', values: 0+5x20 }
      - { series: 'boge_navigation_sentences_total{instance="broken", outcome="ignored"}', values: 0+300x20 }
      - { series: 'boge_navigation_sentences_total{instance="fine", outcome="checksum"}', values: 0+5x20 }
      - { series: 'boge_navigation_sentences_total{instance="fine", outcome="used"}', values: 0+30x20 }
      - { series: 'boge_navigation_sentences_total{instance="fine", outcome="distant"}', values: 0+300x20 }
      - { series: 'boge_navigation_sentences_total{instance="idle", outcome="checksum"}', values: 0x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeNavigationUnusable", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeNavigationUnusable", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeOverloaded: steady shedding, but not one burst"
    interval: 30s
    input_series:
      - { series: 'boge_queue_shed_total{instance="broken", queue="subspace"}', values: 0+9x20 }
      - { series: 'boge_queue_shed_total{instance="fine", queue="subspace"}', values: 0x9 90x10 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeOverloaded", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeOverloaded", alertstate="firing", severity="warning", instance="broken", queue="subspace"}'
            value: 1

  - name: "BogeRowsLate: 2 % of rows late, but not 0.5 %"
    interval: 30s
    input_series:
      - { series: 'boge_row_latency_seconds_bucket{instance="broken", le="0.25"}', values: 0+196x20 }
      - { series: 'boge_row_latency_seconds_bucket{instance="broken", le="0.5"}', values: 0+200x20 }
      - { series: 'boge_row_latency_seconds_bucket{instance="broken", le="+Inf"}', values: 0+200x20 }
      - { series: 'boge_row_latency_seconds_bucket{instance="fine", le="0.25"}', values: 0+199x20 }
      - { series: 'boge_row_latency_seconds_bucket{instance="fine", le="0.5"}', values: 0+200x20 }
      - { series: 'boge_row_latency_seconds_bucket{instance="fine", le="+Inf"}', values: 0+200x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeRowsLate", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeRowsLate", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeCalibrationStale: not for a short silence"
    interval: 30s
    input_series:
      - { series: 'boge_calibration_age_seconds{instance="broken"}', values: 200+30x20 }
      - { series: 'boge_calibration_age_seconds{instance="fine"}', values: 0x4 0+30x9 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeCalibrationStale", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeCalibrationStale", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeShapeUncertain: not while starting"
    interval: 30s
    input_series:
      - { series: 'boge_geometry_sigma_meters{instance="broken"}', values: 0.4x20 }
      - { series: 'boge_geometry_sigma_meters{instance="fine"}', values: 5x4 0.02x15 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeShapeUncertain", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeShapeUncertain", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeGainLost: not for a short hold"
    interval: 30s
    input_series:
      - { series: 'boge_geometry_loss_decibels{instance="broken"}', values: 4x20 }
      - { series: 'boge_geometry_loss_decibels{instance="fine"}', values: 0.1x4 6x6 2.5x9 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeGainLost", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeGainLost", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeFitPoor: not for a bad minute"
    interval: 30s
    input_series:
      - { series: 'boge_calibration_residual{instance="broken"}', values: 0.6x20 }
      - { series: 'boge_calibration_residual{instance="fine"}', values: 0.05x9 0.9x2 0.05x8 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeFitPoor", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeFitPoor", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeValidationPoor: not for one unlucky run"
    interval: 30s
    input_series:
      - { series: 'boge_calibration_validation{instance="broken"}', values: 5x20 }
      - { series: 'boge_calibration_validation{instance="fine"}', values: 1x9 4x2 1x8 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeValidationPoor", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeValidationPoor", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeReferenceRejected: not for a moment's doubt"
    interval: 30s
    input_series:
      - { series: 'boge_references_rejected{instance="broken"}', values: 1x20 }
      - { series: 'boge_references_rejected{instance="fine"}', values: 0x9 1 0x9 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeReferenceRejected", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeReferenceRejected", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeArrayMoved: not for an old movement"
    interval: 30s
    input_series:
      - { series: 'boge_array_movements_total{instance="broken"}', values: 0x3 1x16 }
      - { series: 'boge_array_movements_total{instance="fine"}', values: 2x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeArrayMoved", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeArrayMoved", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeMethodsDisagree: not for a moment's doubt"
    interval: 30s
    input_series:
      - { series: 'boge_subarray_disagreement{instance="broken"}', values: 1x20 }
      - { series: 'boge_subarray_disagreement{instance="fine"}', values: 0x9 1 0x9 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeMethodsDisagree", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeMethodsDisagree", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeChannelsFailing: excluded and reversed channels are not faults"
    interval: 30s
    input_series:
      - { series: 'boge_channels{instance="broken", state="healthy"}', values: 89x20 }
      - { series: 'boge_channels{instance="broken", state="dead"}', values: 6x20 }
      - { series: 'boge_channels{instance="broken", state="nan"}', values: 5x20 }
      - { series: 'boge_channels{instance="broken", state="excluded"}', values: 50x20 }
      - { series: 'boge_channels{instance="fine", state="healthy"}', values: 60x20 }
      - { series: 'boge_channels{instance="fine", state="dead"}', values: 5x20 }
      - { series: 'boge_channels{instance="fine", state="reversed"}', values: 20x20 }
      - { series: 'boge_channels{instance="fine", state="excluded"}', values: 20x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeChannelsFailing", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeChannelsFailing", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeSubscriberStalled: not for an old stall"
    interval: 30s
    input_series:
      - { series: 'boge_subscriber_stalls_total{instance="broken"}', values: 0x3 1x16 }
      - { series: 'boge_subscriber_stalls_total{instance="fine"}', values: 4x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeSubscriberStalled", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeSubscriberStalled", alertstate="firing", severity="warning", instance="broken"}'
            value: 1

  - name: "BogeStateNotSaved: only failures count"
    interval: 30s
    input_series:
      - { series: 'boge_state_events_total{instance="broken", event="save_failed"}', values: 0x3 1x16 }
      - { series: 'boge_state_events_total{instance="fine", event="saved"}', values: 0+1x20 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeStateNotSaved", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeStateNotSaved", alertstate="firing", severity="warning", instance="broken", event="save_failed"}'
            value: 1

  - name: "BogeKeyRefused: not when the counter is reset"
    interval: 30s
    input_series:
      - { series: 'boge_keys_refused_total{instance="broken", channel="publish"}', values: 0x3 1x16 }
      - { series: 'boge_keys_refused_total{instance="fine", channel="publish"}', values: 3x3 0x16 }
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertname="BogeKeyRefused", alertstate="firing"}[7m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="BogeKeyRefused", alertstate="firing", severity="warning", instance="broken", channel="publish"}'
            value: 1
