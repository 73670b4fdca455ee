# An nginx access log. Paste your own log_format from nginx.conf: it needs $request_time or an upstream time.

sources:
  nginx:
    type: file
    path: /var/log/nginx/access.log
    format: nginx
    log_format: |
      log_format timed '$remote_addr - $remote_user [$time_local] "$request" '
                       '$status $body_bytes_sent "$http_referer" "$http_user_agent" '
                       'rt=$request_time urt="$upstream_response_time"';
    # value: upstream_response_time  # Leaves slow clients out.
    routes: ["/users/{id}", /cart, /static/*, /healthz] # Every other path is the route "other".

monitors:
  - name: nginx
    by: [route]
    # Not in `by`: time-outs would then start a new series, which cannot page until it has warmed up.
    suspects: [status_class] # Log $upstream_addr and list it here, and a page names the slow back end.
    unless: { route: /healthz }
    floor: 1ms # nginx logs whole milliseconds.
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
