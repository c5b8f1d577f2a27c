# Each alert has an entry of the same name in docs/reference/alerts.md, and a test in alerts_test.yml.
groups:
  - name: gateway
    rules:
      # Sessions and files come and go overnight. This is present from 08:45 to 18:30 in São Paulo
      # on a trade date, and always if the date is pinned, as in staging.
      - record: gateway:in_hours
        expr: >-
          time() - gateway_trade_date_timestamp_seconds >= 8.75 * 3600 < 18.5 * 3600
          or gateway_trade_date_pinned == 1

      - alert: GatewayDown
        expr: up{job="gateway"} == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot reach the gateway
          runbook: docs/reference/alerts.md#gatewaydown

      - alert: OrderProcessStalled
        expr: gateway_order_process_heartbeat_age_seconds > 5
        labels: {severity: critical}
        annotations:
          summary: The order process has stopped responding
          runbook: docs/reference/alerts.md#orderprocessstalled

      - alert: ExchangeSessionDown
        expr: >-
          gateway_session_up{peer="exchange"} == 0 and on (instance) gateway:in_hours
          unless on (instance, route) gateway_exchange_session_due == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Route {{ $labels.route }} is not logged on to the exchange
          runbook: docs/reference/alerts.md#exchangesessiondown

      - alert: ClientSessionDown
        expr: >-
          gateway_session_up{peer="client"} == 0
          and on (instance, route) (gateway_live_orders > 0 or gateway_held_reports > 0)
          and on (instance) gateway:in_hours
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The client of route {{ $labels.route }} is away from its orders
          runbook: docs/reference/alerts.md#clientsessiondown

      - alert: BandsMissing
        expr: >-
          sum without (source) (gateway_bands{source!="none"}) == 0 and on (instance) gateway:in_hours
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No symbol has a band for this trade date
          runbook: docs/reference/alerts.md#bandsmissing

      - alert: BandsStale
        expr: >-
          time() - gateway_trade_date_timestamp_seconds > 24 * 3600
          and gateway_trade_date_pinned == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The bands belong to a trade date that has ended
          runbook: docs/reference/alerts.md#bandsstale

      - alert: FilesNotLoaded
        expr: gateway_files_ok == 0 or gateway_reload_ok == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A file on disk was refused, and is not in force
          runbook: docs/reference/alerts.md#filesnotloaded

      - alert: BandTableMismatch
        expr: gateway_band_mismatches > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The rule tables disagree with the limits that B3 published
          runbook: docs/reference/alerts.md#bandtablemismatch

      - alert: MarketDataDown
        expr: gateway_market_data_up == 0 and on (instance) gateway:in_hours
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: The market-data feed is down
          runbook: docs/reference/alerts.md#marketdatadown

      - alert: RejectStorm
        expr: >-
          sum by (instance, route) (rate(gateway_orders_total{verdict="rejected"}[2m])) > 1
          > 0.2 * sum by (instance, route) (rate(gateway_orders_total[2m]))
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Over a fifth of the orders on route {{ $labels.route }} are refused
          runbook: docs/reference/alerts.md#rejectstorm

      - alert: LatencyHigh
        expr: >-
          histogram_quantile(0.99,
            sum by (instance, le) (rate(gateway_order_latency_seconds_bucket[5m]))) > 0.001
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The 99th percentile of order latency is above 1 ms
          runbook: docs/reference/alerts.md#latencyhigh

      - alert: LimitNearlyUsed
        expr: gateway_limit_use_ratio >= 0.9
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Limit {{ $labels.limit }} has used 90% of its {{ $labels.measure }}
          runbook: docs/reference/alerts.md#limitnearlyused

      - alert: KillSwitchActive
        expr: gateway_halts > 0
        labels: {severity: warning}
        annotations:
          summary: A kill is in force
          runbook: docs/reference/alerts.md#killswitchactive

      - alert: KillUnconfirmed
        expr: gateway_halted_open_orders > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Orders are still open under a kill
          runbook: docs/reference/alerts.md#killunconfirmed

      - alert: JournalUnavailable
        expr: gateway_journal_ok == 0
        labels: {severity: critical}
        annotations:
          summary: The journal cannot grow, so new orders are refused
          runbook: docs/reference/alerts.md#journalunavailable

      - alert: JournalDiskLow
        expr: gateway_journal_disk_free_bytes < 2e9
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Less than 2 GB is free for the journal
          runbook: docs/reference/alerts.md#journaldisklow

      - alert: CapacityNearlyUsed
        expr: gateway_capacity_use_ratio >= 0.8
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: The room for {{ $labels.resource }} is 80% used
          runbook: docs/reference/alerts.md#capacitynearlyused

      # The kinds left out have alerts of their own, above. A new kind needs no change here.
      - alert: ProblemListed
        expr: >-
          gateway_problems{
            kind!~"order_process_stalled|trade_date_ended|no_bands|exchange_down|journal_full",
            kind!~"market_data_down|files_not_loaded|reload_refused|bands_differ"
          } > 0 and on (instance) gateway:in_hours
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Status lists a problem of the kind {{ $labels.kind }}, with its cure
          runbook: docs/reference/alerts.md#problemlisted
