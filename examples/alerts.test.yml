# For `promtool test rules alerts.test.yml`. In each case, north has the fault, and the other
# laboratories have something that is like it but must raise no alert.
rule_files: [alerts.yml]
tests:
  - name: down, but not a restart or another job
    interval: 1m
    input_series:
      - series: up{lab="north", job="soildaq"}
        values: 1 0x9
      - series: up{lab="south", job="soildaq"}
        values: 1 1 0 0 1x6
      - series: up{lab="east", job="other"}
        values: 0x9
    alert_rule_test:
      - {alertname: LaboratoryDown, eval_time: 2m, exp_alerts: []}
      - alertname: LaboratoryDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {lab: north, job: soildaq, severity: critical}
            exp_annotations:
              summary: "north does not answer, or refuses Prometheus's token."

  - name: a journal that stays unwritable
    interval: 1m
    input_series:
      - series: soildaq_journal_writable{lab="north"}
        values: 1 0x9
      - series: soildaq_journal_writable{lab="south"}
        values: 1 1 0 1x6
    alert_rule_test:
      - {alertname: JournalNotWritable, eval_time: 1m, exp_alerts: []}
      - alertname: JournalNotWritable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {lab: north, severity: critical}
            exp_annotations:
              summary: "north cannot record anything. Check its disk."

  - name: an instrument lost under a test, but not at an idle station
    interval: 1m
    input_series:
      - series: soildaq_instrument_connected{lab="north", station="bench1", kind="balance", name="big"}
        values: 1 0x9
      - series: soildaq_instrument_connected{lab="north", station="bench2", kind="balance", name="big"}
        values: 1 0x9
      - series: soildaq_instrument_connected{lab="north", station="bench1", kind="compactor", name="auto"}
        values: 1x9
      - series: soildaq_instrument_connected{lab="south", station="bench1", kind="balance", name="big"}
        values: 0x9
      - series: soildaq_station_running{lab="north", station="bench1"}
        values: 1x9
      - series: soildaq_station_running{lab="north", station="bench2"}
        values: 0x9
      - series: soildaq_station_running{lab="south", station="bench1"}
        values: 0x9
    alert_rule_test:
      - {alertname: InstrumentLostDuringTest, eval_time: 2m, exp_alerts: []}
      - alertname: InstrumentLostDuringTest
        eval_time: 3m
        exp_alerts:
          - exp_labels: {lab: north, station: bench1, kind: balance, name: big, severity: critical}
            exp_annotations:
              summary: "north: a test at bench1 has lost balance big."

  - name: a shared balance lost for days is one alert despite a night off, and a weekend or a new one is none
    interval: 5m
    input_series:
      - series: soildaq_instrument_connected{lab="north", station="bench1", kind="balance", name="big"}
        values: 0x200 stale _x100 0x600
      - series: soildaq_instrument_connected{lab="north", station="bench2", kind="balance", name="big"}
        values: 0x200 stale _x100 0x600
      - series: soildaq_instrument_connected{lab="south", station="bench1", kind="balance", name="big"}
        values: 0x780 1x120
      - series: soildaq_instrument_connected{lab="east", station="bench1", kind="balance", name="big"}
        values: _x600 0x300
    alert_rule_test:
      - {alertname: InstrumentLostForDays, eval_time: 64h, exp_alerts: []}
      - alertname: InstrumentLostForDays
        eval_time: 73h
        exp_alerts:
          - exp_labels: {lab: north, kind: balance, name: big, severity: warning}
            exp_annotations:
              summary: "north: balance big has not answered for 3 days."

  - name: one poll in ten late, but not one in a hundred, nor none made
    interval: 1m
    input_series:
      - series: soildaq_poll_lateness_seconds_bucket{lab="north", station="bench1", le="0.1"}
        values: 0+540x20
      - series: soildaq_poll_lateness_seconds_bucket{lab="north", station="bench1", le="0.02"}
        values: 0+100x20
      - series: soildaq_poll_lateness_seconds_count{lab="north", station="bench1"}
        values: 0+600x20
      - series: soildaq_poll_lateness_seconds_bucket{lab="south", station="bench1", le="0.1"}
        values: 0+594x20
      - series: soildaq_poll_lateness_seconds_count{lab="south", station="bench1"}
        values: 0+600x20
      - series: soildaq_poll_lateness_seconds_bucket{lab="east", station="bench1", le="0.1"}
        values: 50x20
      - series: soildaq_poll_lateness_seconds_count{lab="east", station="bench1"}
        values: 100x20
    alert_rule_test:
      - {alertname: PollsLate, eval_time: 9m, exp_alerts: []}
      - alertname: PollsLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: {lab: north, station: bench1, severity: warning}
            exp_annotations:
              summary: "north: over 5 % of the polls at bench1 are more than 0.1 s late."

  - name: one long hold, but not two short ones
    interval: 1m
    input_series:
      - series: soildaq_station_held{lab="north", station="bench1"}
        values: 1x40
      - series: soildaq_station_held{lab="south", station="bench1"}
        values: 1x20 0 1x20
    alert_rule_test:
      - {alertname: StationHeld, eval_time: 29m, exp_alerts: []}
      - alertname: StationHeld
        eval_time: 35m
        exp_alerts:
          - exp_labels: {lab: north, station: bench1, severity: warning}
            exp_annotations:
              summary: "north: the test at bench1 has been held for 30 minutes."

  - name: events for an absent broker, but not a busy or an idle laboratory
    interval: 1m
    input_series:
      - series: soildaq_mqtt_backlog_events{lab="north"}
        values: 3x20
      - series: soildaq_mqtt_connected{lab="north"}
        values: 0x20
      - series: soildaq_mqtt_backlog_events{lab="south"}
        values: 3x20
      - series: soildaq_mqtt_connected{lab="south"}
        values: 1x20
      - series: soildaq_mqtt_backlog_events{lab="east"}
        values: 0x20
      - series: soildaq_mqtt_connected{lab="east"}
        values: 0x20
    alert_rule_test:
      - {alertname: MqttBacklog, eval_time: 14m, exp_alerts: []}
      - alertname: MqttBacklog
        eval_time: 16m
        exp_alerts:
          - exp_labels: {lab: north, severity: warning}
            exp_annotations:
              summary: "north has events that the broker has not taken. They wait in its journal."

  - name: a broker that is too slow, but not one that catches up
    interval: 1m
    input_series:
      - series: soildaq_mqtt_backlog_events{lab="north"}
        values: 200+50x20
      - series: soildaq_mqtt_connected{lab="north"}
        values: 1x20
      - series: soildaq_mqtt_backlog_events{lab="south"}
        values: 1000-100x10 0x10
      - series: soildaq_mqtt_connected{lab="south"}
        values: 1x20
    alert_rule_test:
      - {alertname: MqttBacklog, eval_time: 14m, exp_alerts: []}
      - alertname: MqttBacklog
        eval_time: 16m
        exp_alerts:
          - exp_labels: {lab: north, severity: warning}
            exp_annotations:
              summary: "north has events that the broker has not taken. They wait in its journal."

  - name: a backup that keeps failing
    interval: 1m
    input_series:
      - series: soildaq_backup_concern{lab="north", code="failed"}
        values: 1x40
      - series: soildaq_backup_concern{lab="south", code="failed"}
        values: 1x10 0x30
      - series: soildaq_backup_concern{lab="east", code="late"}
        values: 1x40
    alert_rule_test:
      - {alertname: BackupFailed, eval_time: 29m, exp_alerts: []}
      - alertname: BackupFailed
        eval_time: 35m
        exp_alerts:
          - exp_labels: {lab: north, code: failed, severity: warning}
            exp_annotations:
              summary: "north: the backup fails. The laboratory's board says why."

  - name: a backup that stays late
    interval: 1m
    input_series:
      - series: soildaq_backup_concern{lab="north", code="late"}
        values: 1x40
      - series: soildaq_backup_concern{lab="south", code="late"}
        values: 1x10 0x30
      - series: soildaq_backup_concern{lab="east", code="failed"}
        values: 1x40
    alert_rule_test:
      - {alertname: BackupLate, eval_time: 29m, exp_alerts: []}
      - alertname: BackupLate
        eval_time: 35m
        exp_alerts:
          - exp_labels: {lab: north, code: late, severity: warning}
            exp_annotations:
              summary: "north: the backup is late."

  - name: a disk that stays full
    interval: 1m
    input_series:
      - series: soildaq_backup_concern{lab="north", code="disk_filling"}
        values: 1x40
      - series: soildaq_backup_concern{lab="south", code="disk_filling"}
        values: 1x10 0x30
      - series: soildaq_backup_concern{lab="east", code="failed"}
        values: 1x40
    alert_rule_test:
      - {alertname: DiskFilling, eval_time: 29m, exp_alerts: []}
      - alertname: DiskFilling
        eval_time: 35m
        exp_alerts:
          - exp_labels: {lab: north, code: disk_filling, severity: warning}
            exp_annotations:
              summary: "north: the disk of the database or of the backups is nearly full."

  - name: no backup, but not a first one under way
    interval: 1m
    input_series:
      - series: soildaq_last_backup_timestamp_seconds{lab="north"}
        values: 0x70
      - series: soildaq_last_backup_timestamp_seconds{lab="south"}
        values: 0x5 300x65
    alert_rule_test:
      - {alertname: NoBackup, eval_time: 59m, exp_alerts: []}
      - alertname: NoBackup
        eval_time: 65m
        exp_alerts:
          - exp_labels: {lab: north, severity: warning}
            exp_annotations:
              summary: "north has no backup, or none in its backup folder."

  - name: a calibration falls due and expires, and a routine check is no alert
    interval: 1m
    input_series:
      - series: soildaq_equipment_concern{lab="north", kind="mould", name="A", code="calibration_due"}
        values: _ 1 1 stale
      - series: soildaq_equipment_concern{lab="north", kind="mould", name="A", code="calibration_expired"}
        values: _ _ _ 1 1
      - series: soildaq_equipment_concern{lab="south", kind="balance", name="big", code="check_due"}
        values: 1x4
    alert_rule_test:
      - {alertname: CalibrationDue, eval_time: 4m, exp_alerts: []}
      - alertname: CalibrationDue
        eval_time: 2m
        exp_alerts:
          - exp_labels: {lab: north, kind: mould, name: A, code: calibration_due, severity: warning}
            exp_annotations:
              summary: "north: mould A needs calibrating within 14 days."
      - {alertname: CalibrationExpired, eval_time: 2m, exp_alerts: []}
      - alertname: CalibrationExpired
        eval_time: 4m
        exp_alerts:
          - exp_labels: {lab: north, kind: mould, name: A, code: calibration_expired, severity: critical}
            exp_annotations:
              summary: "north: mould A cannot be used until it is calibrated."

  - name: a failed check, but not one that passes when it is done again
    interval: 1m
    input_series:
      - series: soildaq_equipment_concern{lab="north", kind="balance", name="big", code="check_failed"}
        values: 1x20
      - series: soildaq_equipment_concern{lab="south", kind="balance", name="big", code="check_failed"}
        values: 1x5 stale
    alert_rule_test:
      - {alertname: BalanceCheckFailed, eval_time: 14m, exp_alerts: []}
      - alertname: BalanceCheckFailed
        eval_time: 16m
        exp_alerts:
          - exp_labels: {lab: north, kind: balance, name: big, code: check_failed, severity: critical}
            exp_annotations:
              summary: "north: balance big gives no mass until it passes a check."

  - name: a refused lab file, but not one that is being edited
    interval: 1m
    input_series:
      - series: soildaq_lab_file_refused{lab="north"}
        values: 1x20
      - series: soildaq_lab_file_refused{lab="south"}
        values: 1x5 0x15
    alert_rule_test:
      - {alertname: LabFileRefused, eval_time: 14m, exp_alerts: []}
      - alertname: LabFileRefused
        eval_time: 16m
        exp_alerts:
          - exp_labels: {lab: north, severity: warning}
            exp_annotations:
              summary: "north: a change to the lab file is not in force. /api/v1/health says why."
