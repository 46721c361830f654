# Alert rules for Prometheus. They expect each laboratory's target to have the labels
# job="soildaq" and lab="ITS NAME", as in company/prometheus.yml.
# After a change, run: promtool test rules alerts.test.yml
groups:
  - name: soildaq
    rules:
      - alert: LaboratoryDown
        expr: up{job="soildaq"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.lab }} does not answer, or refuses Prometheus's token."

      - alert: JournalNotWritable
        expr: soildaq_journal_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.lab }} cannot record anything. Check its disk."

      - alert: InstrumentLostDuringTest
        expr: soildaq_instrument_connected == 0 and ignoring (kind, name) soildaq_station_running == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.lab }}: a test at {{ $labels.station }} has lost {{ $labels.kind }} {{ $labels.name }}."

      # Long enough for one that is switched off over a weekend. "for" would start again at each
      # restart of the laboratory. The last line spares an instrument that is new.
      - alert: InstrumentLostForDays
        expr: >
          max without (station) (max_over_time(soildaq_instrument_connected[3d])) == 0
          and ignoring (station) soildaq_instrument_connected
          and ignoring (station) present_over_time(soildaq_instrument_connected[4d] offset 3d)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: {{ $labels.kind }} {{ $labels.name }} has not answered for 3 days."

      - alert: PollsLate
        expr: >
          rate(soildaq_poll_lateness_seconds_bucket{le="0.1"}[5m])
          / ignoring (le) rate(soildaq_poll_lateness_seconds_count[5m]) < 0.95
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: over 5 % of the polls at {{ $labels.station }} are more than 0.1 s late."

      - alert: StationHeld
        expr: soildaq_station_held == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: the test at {{ $labels.station }} has been held for 30 minutes."

      # A busy laboratory is often a few events behind, so that alone is no fault.
      - alert: MqttBacklog
        expr: soildaq_mqtt_backlog_events > 100 or (soildaq_mqtt_backlog_events > 0 and soildaq_mqtt_connected == 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }} has events that the broker has not taken. They wait in its journal."

      - alert: BackupFailed
        expr: soildaq_backup_concern{code="failed"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: the backup fails. The laboratory's board says why."

      # A computer that was off makes its backup as soon as it starts.
      - alert: BackupLate
        expr: soildaq_backup_concern{code="late"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: the backup is late."

      - alert: NoBackup
        expr: soildaq_last_backup_timestamp_seconds == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }} has no backup, or none in its backup folder."

      - alert: DiskFilling
        expr: soildaq_backup_concern{code="disk_filling"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: the disk of the database or of the backups is nearly full."

      - alert: CalibrationDue
        expr: soildaq_equipment_concern{code="calibration_due"} == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: {{ $labels.kind }} {{ $labels.name }} needs calibrating within 14 days."

      - alert: CalibrationExpired
        expr: soildaq_equipment_concern{code="calibration_expired"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.lab }}: {{ $labels.kind }} {{ $labels.name }} cannot be used until it is calibrated."

      - alert: BalanceCheckFailed
        expr: soildaq_equipment_concern{code="check_failed"} == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.lab }}: balance {{ $labels.name }} gives no mass until it passes a check."

      - alert: LabFileRefused
        expr: soildaq_lab_file_refused == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.lab }}: a change to the lab file is not in force. /api/v1/health says why."
