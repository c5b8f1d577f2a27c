# Run with `promtool test rules alerts_test.yml`. In each test, the instances in exp_samples must
# fire the alert, and the others, which come close, must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: GatewayDown
    interval: 1m
    input_series:
      # The clock starts at 0. These gateways die after a minute, having said when they would rest.
      - {series: 'up{instance="bad",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="bad"}', values: 9000+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="bad"}', values: 50000+0x1}
      - {series: 'up{instance="overslept",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="overslept"}', values: -40000+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="overslept"}', values: 480+0x1}
      - {series: 'up{instance="night",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="night"}', values: -100+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="night"}', values: 40000+0x1}
      - {series: 'up{instance="evening",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="evening"}', values: 480+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="evening"}', values: 40000+0x1}
      - {series: 'up{instance="never_seen",job="gateway"}', values: 0+0x10}
      - {series: 'up{instance="good",job="gateway"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="GatewayDown",alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{instance="bad"}', value: 1}
          - {labels: '{instance="overslept"}', value: 1}
          - {labels: '{instance="never_seen"}', value: 1}

  - name: GatewayDownAtRest
    interval: 1m
    input_series:
      - {series: 'up{instance="bad",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="bad"}', values: -100+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="bad"}', values: 40000+0x1}
      - {series: 'up{instance="day",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="day"}', values: 9000+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="day"}', values: 50000+0x1}
      - {series: 'up{instance="good",job="gateway"}', values: 1+0x10}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="good"}', values: -100+0x10}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="good"}', values: 40000+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="GatewayDownAtRest",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: DayCannotStart
    interval: 1m
    input_series:
      - {series: 'gateway_problems{instance="bad",kind="no_bands"}', values: 1+0x10}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="bad"}', values: -40000+0x10}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="bad"}', values: 3600+0x10}
      - {series: 'up{instance="dead",job="gateway"}', values: 1 1 0+0x8}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="dead"}', values: -40000+0x1}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="dead"}', values: 3600+0x1}
      - {series: 'gateway_problems{instance="early",kind="no_bands"}', values: 1+0x10}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="early"}', values: -40000+0x10}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="early"}', values: 4300+0x10}
      - {series: 'gateway_problems{instance="good",kind="bands_differ"}', values: 1+0x10}
      - {series: 'gateway_rest_start_timestamp_seconds{instance="good"}', values: -40000+0x10}
      - {series: 'gateway_rest_end_timestamp_seconds{instance="good"}', values: 3600+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="DayCannotStart",alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{instance="bad"}', value: 1}
          - {labels: '{instance="dead"}', value: 1}

  - name: OrderProcessStalled
    interval: 1m
    input_series:
      - {series: 'gateway_order_process_heartbeat_age_seconds{instance="bad"}', values: 6+0x10}
      - {series: 'gateway_order_process_heartbeat_age_seconds{instance="good"}', values: 1+0x10}
      - {series: 'gateway_order_process_heartbeat_age_seconds{instance="night"}', values: 6+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="OrderProcessStalled",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: ExchangeSessionDown
    interval: 1m
    input_series:
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="early"}', values: 0+0x10}
      - {series: 'gateway_session_up{instance="bad",route="a",peer="exchange"}', values: 0+0x10}
      - {series: 'gateway_session_up{instance="good",route="b",peer="exchange"}', values: 0+0x10}
      - {series: 'gateway_exchange_session_due{instance="good",route="b"}', values: 0+0x10}
      - {series: 'gateway_session_up{instance="good",route="a",peer="exchange"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="standby"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="standby"}', values: 0+0x10}
      - {series: 'gateway_pair_leader{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_session_up{instance="standby",route="a",peer="exchange"}', values: 0+0x10}
      - {series: 'gateway_session_up{instance="early",route="a",peer="exchange"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="ExchangeSessionDown",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: ClientSessionDown
    interval: 1m
    input_series:
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_session_up{instance="bad",route="a",peer="client"}', values: 0+0x10}
      - {series: 'gateway_session_up{instance="good",route="a",peer="client"}', values: 0+0x10}
      - {series: 'gateway_live_orders{instance="bad",route="a"}', values: 3+0x10}
      - {series: 'gateway_live_orders{instance="good",route="a"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="ClientSessionDown",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: BandsMissing
    interval: 1m
    input_series:
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_bands{instance="bad",source="computed"}', values: 0+0x10}
      - {series: 'gateway_bands{instance="good",source="computed"}', values: 40+0x10}
      - {series: 'gateway_bands{instance="bad",source="none"}', values: 40+0x10}
      - {series: 'gateway_bands{instance="good",source="none"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="BandsMissing",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: BandsStale
    interval: 1m
    input_series:
      - {series: 'gateway_trade_date_timestamp_seconds{instance="bad"}', values: -86400+0x10}
      - {series: 'gateway_trade_date_timestamp_seconds{instance="good"}', values: -80000+0x10}
      - {series: 'gateway_trade_date_timestamp_seconds{instance="pinned"}', values: -86400+0x10}
      - {series: 'gateway_trade_date_pinned{instance="bad"}', values: 0+0x10}
      - {series: 'gateway_trade_date_pinned{instance="good"}', values: 0+0x10}
      - {series: 'gateway_trade_date_pinned{instance="pinned"}', values: 1+0x10}
      - {series: 'gateway_trade_date_timestamp_seconds{instance="night"}', values: -86400+0x10}
      - {series: 'gateway_trade_date_pinned{instance="night"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="pinned"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="BandsStale",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: FilesNotLoaded
    interval: 1m
    input_series:
      - {series: 'gateway_files_ok{instance="bad"}', values: 0+0x10}
      - {series: 'gateway_files_ok{instance="good"}', values: 1+0x10}
      - {series: 'gateway_reload_ok{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_reload_ok{instance="good"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FilesNotLoaded",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: BandTableMismatch
    interval: 1m
    input_series:
      - {series: 'gateway_band_mismatches{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_band_mismatches{instance="good"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="BandTableMismatch",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: MarketDataDown
    interval: 1m
    input_series:
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_market_data_up{instance="bad"}', values: 0+0x10}
      - {series: 'gateway_market_data_up{instance="good"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="MarketDataDown",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: DropCopyBreaks
    interval: 1m
    input_series:
      - {series: 'gateway_drop_copy_breaks{instance="bad",kind="a"}', values: 1+0x10}
      - {series: 'gateway_drop_copy_breaks{instance="good",kind="a"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="DropCopyBreaks",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: RejectStorm
    interval: 1m
    input_series:
      - {series: 'gateway_orders_total{instance="bad",route="a",verdict="rejected"}', values: 0+300x10}
      - {series: 'gateway_orders_total{instance="bad",route="a",verdict="accepted"}', values: 0+700x10}
      - {series: 'gateway_orders_total{instance="good",route="a",verdict="rejected"}', values: 0+300x10}
      - {series: 'gateway_orders_total{instance="good",route="a",verdict="accepted"}', values: 0+1700x10}
      - {series: 'gateway_orders_total{instance="quiet",route="a",verdict="rejected"}', values: 0+30x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="RejectStorm",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: LatencyHigh
    interval: 1m
    input_series:
      - {series: 'gateway_order_latency_seconds_bucket{instance="bad",le="0.001"}', values: 0+980x10}
      - {series: 'gateway_order_latency_seconds_bucket{instance="bad",le="0.01"}', values: 0+1000x10}
      - {series: 'gateway_order_latency_seconds_bucket{instance="bad",le="+Inf"}', values: 0+1000x10}
      - {series: 'gateway_order_latency_seconds_bucket{instance="good",le="0.001"}', values: 0+995x10}
      - {series: 'gateway_order_latency_seconds_bucket{instance="good",le="0.01"}', values: 0+1000x10}
      - {series: 'gateway_order_latency_seconds_bucket{instance="good",le="+Inf"}', values: 0+1000x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="LatencyHigh",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: LimitNearlyUsed
    interval: 1m
    input_series:
      - {series: 'gateway_limit_use_ratio{instance="bad"}', values: 0.9+0x10}
      - {series: 'gateway_limit_use_ratio{instance="good"}', values: 0.89+0x10}
      - {series: 'gateway_limit_use_ratio{instance="night"}', values: 0.9+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="LimitNearlyUsed",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: KillSwitchActive
    interval: 1m
    input_series:
      - {series: 'gateway_halts{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_halts{instance="good"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="KillSwitchActive",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: KillUnconfirmed
    interval: 1m
    input_series:
      - {series: 'gateway_halted_open_orders{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_halted_open_orders{instance="good"}', values: 0+0x10}
      - {series: 'gateway_halted_open_orders{instance="night"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="KillUnconfirmed",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: FirmKillUnconfirmed
    interval: 1m
    input_series:
      - {series: 'gateway_firm_members_unconfirmed{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_firm_halts{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_firm_members_unconfirmed{instance="good"}', values: 0+0x10}
      - {series: 'gateway_firm_halts{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_firm_members_unconfirmed{instance="no_kill"}', values: 1+0x10}
      - {series: 'gateway_firm_halts{instance="no_kill"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="no_kill"}', values: 1+0x10}
      - {series: 'gateway_firm_members_unconfirmed{instance="night"}', values: 1+0x10}
      - {series: 'gateway_firm_halts{instance="night"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="FirmKillUnconfirmed",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: JournalUnavailable
    interval: 1m
    input_series:
      - {series: 'gateway_journal_ok{instance="bad"}', values: 0+0x10}
      - {series: 'gateway_journal_ok{instance="good"}', values: 1+0x10}
      - {series: 'gateway_journal_ok{instance="night"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="JournalUnavailable",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: JournalDiskLow
    interval: 1m
    input_series:
      - {series: 'gateway_journal_disk_free_bytes{instance="bad"}', values: 1.9e9+0x10}
      - {series: 'gateway_journal_disk_free_bytes{instance="good"}', values: 2.1e9+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="JournalDiskLow",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: CapacityNearlyUsed
    interval: 1m
    input_series:
      - {series: 'gateway_capacity_use_ratio{instance="bad"}', values: 0.8+0x10}
      - {series: 'gateway_capacity_use_ratio{instance="good"}', values: 0.79+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="CapacityNearlyUsed",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: PairHasNoLeader
    interval: 1m
    input_series:
      - {series: 'gateway_pair_leader{instance="bad-a",pair="bad"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="bad-a"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="good-a",pair="good"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="good-a"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="good-b",pair="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good-b"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="night-a",pair="night"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="night-a"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (pair) (ALERTS{alertname="PairHasNoLeader",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{pair="bad"}', value: 1}]

  - name: PairHasTwoLeaders
    interval: 1m
    input_series:
      - {series: 'gateway_pair_leader{instance="bad-a",pair="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad-a"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="bad-b",pair="bad"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad-b"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="good-a",pair="good"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="good-a"}', values: 1+0x10}
      - {series: 'gateway_pair_leader{instance="good-b",pair="good"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good-b"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (pair) (ALERTS{alertname="PairHasTwoLeaders",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{pair="bad"}', value: 1}]

  - name: PairOutOfStep
    interval: 1m
    input_series:
      - {series: 'gateway_pair_in_step{instance="bad-a",pair="bad"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="bad-a"}', values: 1+0x10}
      - {series: 'gateway_pair_in_step{instance="good-a",pair="good"}', values: 1+0x9 0}
      - {series: 'gateway_trading_due{instance="good-a"}', values: 1+0x10}
      - {series: 'gateway_pair_in_step{instance="night-a",pair="night"}', values: 0+0x10}
      - {series: 'gateway_trading_due{instance="night-a"}', values: 0+0x10}
    promql_expr_test:
      - expr: count by (pair) (ALERTS{alertname="PairOutOfStep",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{pair="bad"}', value: 1}]

  - name: ProblemListed
    interval: 1m
    input_series:
      - {series: 'gateway_problems{instance="bad",kind="of_a_later_release"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_problems{instance="good",kind="not_tracked"}', values: 0+0x10}
      - {series: 'gateway_problems{instance="good",kind="exchange_down"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="good"}', values: 1+0x10}
      - {series: 'gateway_problems{instance="night",kind="not_tracked"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="ProblemListed",alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

  - name: ProblemWaiting
    interval: 1m
    input_series:
      - {series: 'gateway_problems{instance="bad",kind="limit_selects_nothing"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="bad"}', values: 1+0x10}
      - {series: 'gateway_problems{instance="night",kind="not_tracked"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="night"}', values: 0+0x10}
      - {series: 'gateway_problems{instance="paged",kind="not_tracked"}', values: 1+0x10}
      - {series: 'gateway_trading_due{instance="paged"}', values: 1+0x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="ProblemWaiting",alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{instance="bad"}', value: 1}
          - {labels: '{instance="night"}', value: 1}
