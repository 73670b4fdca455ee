# The results of a JMeter test, watched while it runs.

sources:
  jmeter:
    type: file
    path: results.jtl
    format: csv
    value: elapsed # Latency is only the time to the first byte.
    start_at: beginning

monitors:
  - name: load-test
    unit: ms
    by: [label]
    suspects: [responseCode] # Leaving failures out with `where` would hide time-outs.
    failed: { success: "false" } # This covers a failed assertion, and a request that got no status.
    window: 1m
