# What to do about each is in docs/monitoring.md. alerts.test.yml tests them.

groups:
  - name: boge
    rules:
      - alert: BogeDown
        expr: up{job="boge"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The service is not answering."
          runbook: docs/monitoring.md#bogedown

      - alert: BogeRestarting
        expr: changes(boge_start_time_seconds[10m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "The whole service keeps restarting."
          runbook: docs/monitoring.md#bogerestarting

      - alert: BogeStageDown
        expr: boge_stage_up == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The {{ $labels.stage }} stage is down."
          runbook: docs/monitoring.md#bogestagedown

      - alert: BogeStageRestarting
        expr: increase(boge_stage_restarts_total[10m]) > 2.5
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.stage }} stage keeps restarting."
          runbook: docs/monitoring.md#bogestagerestarting

      - alert: BogeFeedSilent
        expr: boge_feed_state{state="receiving"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "No usable samples are arriving."
          runbook: docs/monitoring.md#bogefeedsilent

      - alert: BogeNoRows
        expr: >-
          rate(boge_messages_published_total{topic="bearings"}[1m]) == 0
          and on (job, instance) boge_feed_state{state="receiving"} == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Samples are arriving, but no bearing rows are published."
          runbook: docs/monitoring.md#bogenorows

      - alert: BogeSamplesLost
        expr: rate(boge_samples_lost_total[5m]) > 0.001 * rate(boge_samples_received_total[5m])
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Over 0.1 % of the samples are lost before they arrive."
          runbook: docs/monitoring.md#bogesampleslost

      - alert: BogeFramesRejected
        expr: rate(boge_frames_rejected_total[1m]) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Frames keep being rejected: {{ $labels.reason }}."
          runbook: docs/monitoring.md#bogeframesrejected

      - alert: BogeNavigationUnusable
        expr: >-
          sum without (outcome)
          (rate(boge_navigation_sentences_total{outcome=~"checksum|malformed|untimed|excess"}[2m]))
          > 0.5 * sum without (outcome)
          (rate(boge_navigation_sentences_total{outcome!~"ignored|distant"}[2m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Most NMEA and AIS sentences cannot be used."
          runbook: docs/monitoring.md#bogenavigationunusable

      - alert: BogeOverloaded
        expr: rate(boge_queue_shed_total[1m]) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.queue }} queue keeps dropping data."
          runbook: docs/monitoring.md#bogeoverloaded

      - alert: BogeRowsLate
        expr: histogram_quantile(0.99, rate(boge_row_latency_seconds_bucket[2m])) > 0.25
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over 1 % of the rows are more than 0.25 s late."
          runbook: docs/monitoring.md#bogerowslate

      - alert: BogeCalibrationStale
        expr: boge_calibration_age_seconds > 300
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "No sound has supported the shape for five minutes."
          runbook: docs/monitoring.md#bogecalibrationstale

      - alert: BogeShapeUncertain
        expr: boge_geometry_sigma_meters > 0.3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The shape is uncertain by more than 0.3 m."
          runbook: docs/monitoring.md#bogeshapeuncertain

      - alert: BogeGainLost
        expr: boge_geometry_loss_decibels > 3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The shape's error costs over half of the array gain."
          runbook: docs/monitoring.md#bogegainlost

      - alert: BogeFitPoor
        expr: boge_calibration_residual > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The shape explains less than half of what is heard."
          runbook: docs/monitoring.md#bogefitpoor

      - alert: BogeValidationPoor
        expr: boge_calibration_validation > 3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The shape misses sound that it was not fitted to by over three times what it should."
          runbook: docs/monitoring.md#bogevalidationpoor

      - alert: BogeReferenceRejected
        expr: boge_references_rejected > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A reference contradicts the rest."
          runbook: docs/monitoring.md#bogereferencerejected

      - alert: BogeArrayMoved
        expr: increase(boge_array_movements_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A fixed array has moved."
          runbook: docs/monitoring.md#bogearraymoved

      - alert: BogeMethodsDisagree
        expr: boge_subarray_disagreement > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "BOGE and the joint method find different shapes."
          runbook: docs/monitoring.md#bogemethodsdisagree

      - alert: BogeChannelsFailing
        expr: >-
          sum without (state) (boge_channels{state=~"dead|stuck|clipped|loud|nan|misplaced"})
          > 0.1 * sum without (state) (boge_channels{state!="excluded"})
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Over 10 % of the channels are faulty."
          runbook: docs/monitoring.md#bogechannelsfailing

      - alert: BogeSubscriberStalled
        expr: increase(boge_subscriber_stalls_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A subscriber fell behind and missed messages."
          runbook: docs/monitoring.md#bogesubscriberstalled

      - alert: BogeStateNotSaved
        expr: increase(boge_state_events_total{event="save_failed"}[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The geometry could not be saved."
          runbook: docs/monitoring.md#bogestatenotsaved

      - alert: BogeKeyRefused
        expr: increase(boge_keys_refused_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A key that is not allowed tried {{ $labels.channel }}."
          runbook: docs/monitoring.md#bogekeyrefused
