# Each alert has an entry of the same name in docs/reference/alerts.md, and a test in alerts_test.yml.
# A critical alert is meant to page, and fires only in trading hours or the hour before them.
# A warning can wait until someone looks.
groups:
  - name: gateway
    rules:
      - record: gateway:in_hours
        expr: gateway_trading_due == 1

      # A standby has no sessions, and what is wrong with the book is its leader's to report.
      - record: gateway:on_duty
        expr: gateway:in_hours unless on (instance) gateway_pair_leader == 0

      # The seconds until trading starts, while the gateway rests. It is worked out from the last
      # scrape, so it outlives the gateway. Ten days is longer than any of B3's closures.
      - record: gateway:resting
        expr: >-
          last_over_time(gateway_rest_end_timestamp_seconds[10d]) - time() > 0
          and last_over_time(gateway_rest_start_timestamp_seconds[10d]) <= time()

      - record: gateway:problems_that_wait
        expr: >-
          gateway_problems{kind=~"logon_failed|session_kept_down|open_on_closed_day"} > 0
          or gateway_problems{kind=~"limit_selects_nothing|limit_would_halt|drop_copy_down"} > 0
          or gateway_problems{kind=~"limit_ambiguous|pair_files_differ|pair_one_way|etcd_down"} > 0
          or gateway_problems{kind=~"firm_unconfirmed|firm_limits_differ|firm_shares_lost"} > 0
          or gateway_problems{kind=~"firm_share_waiting|firm_share_exceeded|loss_not_marked"} > 0

      # A kind pages unless it is named above, or has a warning of its own and is named here.
      - record: gateway:problems_that_page
        expr: >-
          gateway_problems{kind!~"files_not_loaded|reload_refused|bands_differ"} > 0
          unless gateway:problems_that_wait

      # Once the rest that it announced is over, or if it was never seen, it should be trading.
      - alert: GatewayDown
        expr: up{job="gateway"} == 0 unless on (instance) gateway:resting
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot reach the gateway
          runbook: docs/reference/alerts.md#gatewaydown

      - alert: GatewayDownAtRest
        expr: up{job="gateway"} == 0 and on (instance) gateway:resting
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Prometheus cannot reach the gateway, outside trading hours
          runbook: docs/reference/alerts.md#gatewaydownatrest

      # What would page at the open, while there is time to cure it. B3's sessions are not due yet.
      - alert: DayCannotStart
        expr: >-
          (
            up{job="gateway"} == 0
            or gateway:problems_that_page{kind!~"exchange_down|market_data_down"}
            or gateway:problems_that_wait{kind="session_kept_down"}
          ) and on (instance) gateway:resting <= 3600
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Trading starts within an hour, with {{ or $labels.kind "the gateway down" }}
          runbook: docs/reference/alerts.md#daycannotstart

      - alert: OrderProcessStalled
        expr: gateway_order_process_heartbeat_age_seconds > 5 and on (instance) gateway:in_hours
        labels: {severity: critical}
        annotations:
          summary: The order process has stopped responding
          runbook: docs/reference/alerts.md#orderprocessstalled

      - alert: ExchangeSessionDown
        expr: >-
          gateway_session_up{peer="exchange"} == 0 and on (instance) gateway:on_duty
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
          and on (instance) gateway:on_duty
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The client of route {{ $labels.route }} is away from its orders
          runbook: docs/reference/alerts.md#clientsessiondown

      - alert: BandsMissing
        expr: >-
          sum without (source) (gateway_bands{source!="none"}) == 0 and on (instance) gateway:on_duty
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No symbol has a band for this trade date
          runbook: docs/reference/alerts.md#bandsmissing

      - alert: BandsStale
        expr: >-
          time() - gateway_trade_date_timestamp_seconds > 24 * 3600
          and gateway_trade_date_pinned == 0 and on (instance) gateway:on_duty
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
        expr: gateway_market_data_up == 0 and on (instance) gateway:on_duty
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: The market-data feed is down
          runbook: docs/reference/alerts.md#marketdatadown

      - alert: DropCopyBreaks
        expr: sum by (instance) (gateway_drop_copy_breaks) > 0 and on (instance) gateway:on_duty
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Drop copy and the gateway's book disagree
          runbook: docs/reference/alerts.md#dropcopybreaks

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
        expr: gateway_limit_use_ratio >= 0.9 and on (instance) gateway:on_duty
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: Limit {{ $labels.limit }} has used 90% of its {{ $labels.measure }}
          runbook: docs/reference/alerts.md#limitnearlyused

      - alert: KillSwitchActive
        expr: gateway_halts > 0 unless on (instance) gateway_pair_leader == 0
        labels: {severity: warning}
        annotations:
          summary: A kill is in force
          runbook: docs/reference/alerts.md#killswitchactive

      - alert: KillUnconfirmed
        expr: gateway_halted_open_orders > 0 and on (instance) gateway:on_duty
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Orders are still open under a kill
          runbook: docs/reference/alerts.md#killunconfirmed

      - alert: FirmKillUnconfirmed
        expr: >-
          gateway_firm_members_unconfirmed > 0 and gateway_firm_halts > 0
          and on (instance) gateway:on_duty
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: A halt of the firm's is in force, and some member may not have it
          runbook: docs/reference/alerts.md#firmkillunconfirmed

      - alert: JournalUnavailable
        expr: gateway_journal_ok == 0 and on (instance) gateway:on_duty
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

      - alert: PairHasNoLeader
        expr: sum by (pair) (gateway_pair_leader and on (instance) gateway:in_hours) == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: No node of the pair {{ $labels.pair }} leads
          runbook: docs/reference/alerts.md#pairhasnoleader

      - alert: PairHasTwoLeaders
        expr: sum by (pair) (gateway_pair_leader and on (instance) gateway:in_hours) > 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Both nodes of the pair {{ $labels.pair }} say that they lead
          runbook: docs/reference/alerts.md#pairhastwoleaders

      - alert: PairOutOfStep
        expr: min by (pair) (gateway_pair_in_step and on (instance) gateway:in_hours) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The pair {{ $labels.pair }} has no standby that could take over
          runbook: docs/reference/alerts.md#pairoutofstep

      # The kinds left out page through alerts of their own, above.
      - alert: ProblemListed
        expr: >-
          gateway:problems_that_page{
            kind!~"order_process_stalled|trade_date_ended|no_bands|exchange_down|journal_full",
            kind!~"market_data_down|drop_copy_breaks|pair_no_leader|pair_out_of_step"
          } and on (instance) gateway:in_hours
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: Status lists a problem of the kind {{ $labels.kind }}, with its cure
          runbook: docs/reference/alerts.md#problemlisted

      # At rest every kind can wait, and those of the last list are how a night usually looks.
      - alert: ProblemWaiting
        expr: >-
          gateway:problems_that_wait and on (instance) gateway:in_hours
          or gateway_problems{
            kind!~"no_bands|reference_missing|positions_not_for_today",
            kind!~"exchange_down|market_data_down|drop_copy_down|logon_failed"
          } > 0 unless on (instance) gateway:in_hours
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Status lists a problem of the kind {{ $labels.kind }}, which can wait
          runbook: docs/reference/alerts.md#problemwaiting
